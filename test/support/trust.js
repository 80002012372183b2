import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { MasterKey } from '../../src/store/master-key.ts';
import { issuerOf } from '../../src/tls/authority.ts';
import { issueCertificate } from '../../src/tls/generate.ts';

/** Decrypts the intermediate's key from a home whose master key is in a file, and signs any name with it. */
export function stealIntermediate(home) {
  const { id, trust } = JSON.parse(readFileSync(join(home, 'identity.json'), 'utf8'));
  const master = new MasterKey(readFileSync(join(home, `master-${id}.key`), 'utf8').trim());
  const key = master.unseal('intermediate key', trust.sealedKey);
  const forge = async (name) => {
    const made = await issueCertificate({ [isIP(name) ? 'extraIps' : 'extraNames']: [name] }, issuerOf(key));
    return { key: made.key, cert: made.cert + trust.intermediate };
  };
  return { ...trust, forge };
}
