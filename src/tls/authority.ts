// A certificate authority that is constrained to this computer's private names and addresses.
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { isIP } from 'node:net';
import { domainToUnicode } from 'node:url';
import ipaddr from 'ipaddr.js';
import { exportKey, generateKey } from './generate.js';
import { type CertificateSpec, DAY_MS, keyId, signCertificate } from './x509.js';

const LIFETIME_MS = 3650 * DAY_MS;

const PRIVATE_RANGES = [
  '127.0.0.0/8',
  '10.0.0.0/8',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '100.64.0.0/10',
  '::1/128',
  'fc00::/7',
];

const PARSED_RANGES = PRIVATE_RANGES.map((range) => ipaddr.parseCIDR(range));

export interface CertificateAuthority {
  /** PEM. */
  root: string;
  intermediate: string;
  /** The DNS names that it can sign for. */
  names: string[];
}

/** A name constraint also permits every subdomain, so a computer called "dev" must not be permitted all of .dev. */
async function privateNames(ownNames: string[]): Promise<string[]> {
  const { default: topLevelDomains } = await import('tlds');
  const isPublic = (name: string): boolean =>
    !name.endsWith('.home.arpa') && topLevelDomains.includes(domainToUnicode(name.split('.').at(-1) ?? ''));
  const isParentDomain = (name: string): boolean => ownNames.some((other) => other.endsWith(`.${name}`));
  return [...new Set(['localhost', ...ownNames.filter((name) => !isPublic(name) && !isParentDomain(name))])];
}

export function maySignFor({ names }: CertificateAuthority, name: string): boolean {
  if (!isIP(name)) return names.includes(name);
  const address = ipaddr.parse(name);
  return PARSED_RANGES.some((range) => range[0].kind() === address.kind() && address.match(range));
}

/** The intermediate as a signer, from its PEM key. */
export function issuerOf(key: string): CertificateSpec['issuer'] {
  const privateKey = createPrivateKey(key);
  return { commonName: `Porchlight Intermediate ${keyId(privateKey).toString('hex', 0, 4)}`, privateKey };
}

/**
 * Creates a root and an intermediate, and returns only the intermediate's key: the root's is discarded. Both
 * certificates carry the name constraints, since not every system enforces them on a root.
 */
export async function createAuthority(
  ownNames: string[],
  now: number,
): Promise<CertificateAuthority & { key: string }> {
  const names = await privateNames(ownNames);
  // A single-label name may become a top-level domain later, so its subdomains are excluded.
  const excluded = names
    .filter((name) => name !== 'localhost' && !name.includes('.'))
    .map((name) => `.${name}`);
  const privateKey = await generateKey('p256');
  const root = { commonName: `Porchlight Root ${keyId(privateKey).toString('hex', 0, 4)}`, privateKey };
  const key = exportKey(await generateKey('p256'));
  const sign = (subject: typeof root, pathLength: number): Promise<string> =>
    signCertificate({
      commonName: subject.commonName,
      publicKey: createPublicKey(subject.privateKey),
      issuer: root,
      now,
      lifetimeMs: LIFETIME_MS,
      role: { pathLength, permitted: [...names, ...PRIVATE_RANGES], excluded },
    });
  return { root: await sign(root, 1), intermediate: await sign(issuerOf(key), 0), names, key };
}
