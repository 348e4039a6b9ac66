import { createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { instancePart } from '../../platform/instance/instance';

/** One entry of API_KEY_ENCRYPTION_KEY, as a separate key for each use. */
export interface Secret {
  /** Stored beside whatever the secret protects, to say which secret that was. */
  fingerprint: string;
  sealKey: KeyObject;
  cipherKey: KeyObject;
}

function expand(material: Buffer): Secret {
  const derive = (use: string) => Buffer.from(hkdfSync('sha256', material, '', `nexus-keys ${use}`, 32));
  return {
    fingerprint: derive('fingerprint').toString('hex', 0, 4),
    sealKey: createSecretKey(derive('seal')),
    cipherKey: createSecretKey(derive('cipher')),
  };
}

/** Newest first. The first one writes; all of them read. */
export const secretsOf = instancePart('secrets', ({ config }): [Secret, ...Secret[]] => {
  const [newest, ...older] = config.API_KEY_ENCRYPTION_KEY;
  return [expand(newest), ...older.map(expand)];
});
