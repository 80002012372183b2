import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'vitest';
import { runFirstUseJourney } from '../support/journey.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { output, ROOT, tempDir } from '../support/tools.js';

it.runIf(hasTools(...DESKTOP_TOOLS, '7zz'))(
  'the journey works in the tar.gz, unpacked elsewhere',
  { timeout: 600_000 },
  async () => {
    const [release, elsewhere] = [tempDir(), join(tempDir(), 'My apps é')];
    const flags = ['--test-runtime', '--output', release, 'tar.gz'];
    // The best compression takes minutes, and gives the same files.
    const env = { ...process.env, ELECTRON_BUILDER_COMPRESSION_LEVEL: '1' };
    await output(process.execPath, ['scripts/package.mjs', ...flags], { cwd: ROOT, env, timeout: 500_000 });
    const archive = readdirSync(release).find((name) => name.endsWith('.tar.gz'));
    mkdirSync(elsewhere);
    await output('tar', ['-xzf', join(release, archive), '-C', elsewhere, '--strip-components=1']);
    await runFirstUseJourney(join(elsewhere, 'porchlight'));
  },
);
