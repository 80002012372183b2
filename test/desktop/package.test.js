import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { IS_UNPACKAGED, PACKAGED_BINARY, startDesktop } from '../support/desktop.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { output, ROOT } from '../support/tools.js';

const RESOURCES = join(dirname(PACKAGED_BINARY), 'resources');
const fromBuilder = createRequire(createRequire(import.meta.url).resolve('app-builder-lib'));

describe.runIf(hasTools(...DESKTOP_TOOLS))('the package', () => {
  it('passes the smoke test that the release workflow runs', async () => {
    const { env } = await startDesktop();
    const stdout = await output(process.execPath, ['scripts/smoke.mjs', PACKAGED_BINARY], { cwd: ROOT, env });
    expect(stdout).toContain('ok: a picture is resized');
  });

  it.skipIf(IS_UNPACKAGED)('has its fuses set', async () => {
    const { getCurrentFuseWire, FuseV1Options } = fromBuilder('@electron/fuses');
    const wire = await getCurrentFuseWire(PACKAGED_BINARY);
    const isOn = (name) => String.fromCharCode(wire[FuseV1Options[name]]) === '1';
    for (const name of ['RunAsNode', 'EnableNodeOptionsEnvironmentVariable', 'EnableNodeCliInspectArguments'])
      expect(isOn(name), name).toBe(false);
    expect(isOn('OnlyLoadAppFromAsar')).toBe(true);
  });

  it.skipIf(IS_UNPACKAGED)('carries the licence of every package in its archive', () => {
    const { listPackage, extractFile } = fromBuilder('@electron/asar');
    const archive = join(RESOURCES, 'app.asar');
    const titles = listPackage(archive)
      .filter((path) => /\/node_modules\/(@[^/]+\/)?[^/@]+\/package\.json$/.test(path))
      .map((path) => JSON.parse(extractFile(archive, path.slice(1))))
      .map(({ name, version }) => `${name} ${version}`);
    const lines = readFileSync(join(RESOURCES, 'THIRD-PARTY-LICENSES.txt'), 'utf8').split('\n');
    expect(titles.join()).toContain('wasm-vips');
    expect(titles.filter((title) => !lines.includes(title))).toEqual([]);
    const libraries = readdirSync(join(RESOURCES, 'app.asar.unpacked/node_modules/wasm-vips/lib'));
    expect(libraries.filter((name) => name.endsWith('.wasm')).sort()).toEqual([
      'vips-heif.wasm',
      'vips.wasm',
    ]);
  });
});
