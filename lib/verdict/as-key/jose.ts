// Named here, so that a lazy import bundles only these.
export { importJWK, SignJWT } from 'jose';
