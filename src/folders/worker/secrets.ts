// Porchlight's own files. They are looked at directly, as the gate does: nothing works while their disk hangs.
import { dirname, join, resolve } from 'node:path';
import { type Facts, factsOf, type Found, identityOf } from './facts.js';
import { fs } from './fs.js';

export interface Secrets {
  /** By inode, so that no spelling, letter case, link or mount leads to them. */
  identities: string[];
  /** Where links have put them. These hold while a file is replaced, and before it is first written. */
  paths: string[];
  homeDevice: string | undefined;
}

/** What Porchlight keeps in its home. A link of another name is not followed: it may lead to a disk that hangs. */
const OUR_NAMES = /\.(json|pem|key)(\.|$)|^primary$|^tokens$/;

/** What is put beside a file while it is written, or when it is damaged. */
const BESIDE = /\.([\da-f]{12}\.tmp|damaged-\d+)$/;

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function factsAt(path: string): Facts | undefined {
  return attempt(() => factsOf(fs.statSync(path, { bigint: true })));
}

function destinationOf(link: string): string | undefined {
  const real = (path: string): string => fs.realpathSync.native(path);
  return (
    attempt(() => real(link)) ??
    attempt(() => {
      const missing = resolve(real(dirname(link)), fs.readlinkSync(link));
      return join(real(dirname(missing)), missing.slice(dirname(missing).length));
    })
  );
}

/** The first path is Porchlight's home. */
export function secretsAt(privatePaths: string[]): Secrets {
  const secrets: Secrets = { identities: [], paths: [], homeDevice: undefined };
  const add = (path: string, mayBeLink: boolean, depth: number): void => {
    const [facts, destination] = [factsAt(path), mayBeLink && destinationOf(path)];
    if (destination) secrets.paths.push(destination);
    if (!facts) return;
    if (path === privatePaths[0]) secrets.homeDevice = facts.device;
    secrets.identities.push(identityOf(facts));
    if (facts.kind !== 'folder' || depth === 0) return;
    for (const entry of fs.readdirSync(path, { withFileTypes: true }))
      if (OUR_NAMES.test(entry.name)) add(join(path, entry.name), entry.isSymbolicLink(), depth - 1);
  };
  for (const path of privatePaths) add(path, true, 2);
  return secrets;
}

export function isSecretPath(path: string, { paths }: Secrets): boolean {
  return paths.includes(path.replace(BESIDE, ''));
}

export function isSecret(found: Found, secrets: Secrets): boolean {
  return secrets.identities.includes(identityOf(found)) || isSecretPath(found.path, secrets);
}
