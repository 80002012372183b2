import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { output, tempDir } from './tools.js';

/** The environment for a Chromium whose certificate store trusts these roots. */
export async function envWithTrustedRoots(...roots) {
  const HOME = tempDir();
  const database = `sql:${join(HOME, '.pki/nssdb')}`;
  mkdirSync(database.slice(4), { recursive: true });
  await output('certutil', ['-N', '--empty-password', '-d', database]);
  for (const [i, root] of roots.entries()) {
    writeFileSync(join(HOME, 'root'), root);
    await output('certutil', [
      '-A',
      '-d',
      database,
      '-n',
      `Root ${i}`,
      '-t',
      'C,,',
      '-i',
      join(HOME, 'root'),
    ]);
  }
  return { ...process.env, HOME };
}
