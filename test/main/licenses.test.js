import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { desktopLicenses } from '../../scripts/licenses.mjs';
import { ROOT } from '../support/tools.js';

const titlesIn = (text) => Array.from(text.matchAll(/^={80}\n(.+)\n={80}$/gm), ([, title]) => title);

it('covers every dependency of the desktop app, and the packages inside its bundles', () => {
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const names = titlesIn(desktopLicenses(ROOT)).map((title) => title.split(' ')[0].replace('@github/', ''));
  const shipped = [...Object.keys(dependencies).filter((name) => name !== 'esbuild'), 'preact', 'photoswipe'];
  expect(shipped.filter((name) => !names.includes(name))).toEqual([]);
});

it('has a text for every library that wasm-vips lists', () => {
  const notices = readFileSync(join(ROOT, 'node_modules/wasm-vips/THIRD-PARTY-NOTICES.md'), 'utf8');
  const libraries = Array.from(notices.matchAll(/^\| ([a-z-]+) +\| (\S+)/gm), ([, name, license]) => ({
    name,
    license,
  }));
  const text = desktopLicenses(ROOT);
  const needed = libraries
    // electron-builder.yml leaves these two out.
    .filter(({ name }) => name !== 'libjxl' && name !== 'resvg')
    .map(({ name, license }) => `wasm-vips: ${license === 'LGPLv3' ? 'LGPL-3.0' : name}`);
  expect(libraries.map(({ name }) => name)).toContain('libvips');
  expect(titlesIn(text)).toEqual(expect.arrayContaining([...needed, 'wasm-vips: GPL-3.0']));
  expect(text).toContain('GNU LESSER GENERAL PUBLIC LICENSE');
});
