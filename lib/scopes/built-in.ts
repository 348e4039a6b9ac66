/** The product's own routes ask for these, so they cannot be removed. */
export const BUILT_IN_SCOPES = ['admin', 'audit.read', 'keys.read', 'keys.verify', 'keys.write'];
