import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import * as auth from '../../src/auth/index.ts';
import * as tls from '../../src/tls/index.ts';
import { runCli } from '../support/cli.js';
import { startService } from '../support/service.js';
import { output, ROOT, tempDir } from '../support/tools.js';

const PAGES = [
  'README.md',
  'SECURITY.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const block = (page, language) => read(page).split(`\n\`\`\`${language}\n`)[1].split('```')[0];
const missingFrom = (page, words) => words.filter((word) => !read(page).includes(word));

it.each([
  ['docs/library-auth.md', auth],
  ['docs/library-tls.md', tls],
])('%s names every export, and its example prints what it says', async (page, library) => {
  expect(missingFrom(page, Object.keys(library))).toEqual([]);
  const cwd = tempDir();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/porchlight'));
  symlinkSync(join(ROOT, 'node_modules/express'), join(cwd, 'node_modules/express'));
  writeFileSync(join(cwd, 'example.mjs'), block(page, 'js'));
  expect(await output(process.execPath, ['example.mjs'], { cwd })).toBe(block(page, 'text'));
});

it('the sample settings can be read', async () => {
  const [home, sample] = [tempDir(), block('docs/files.md', 'json')];
  writeFileSync(join(home, 'settings.json'), sample);
  expect((await runCli(home, ['config'])).json.shares).toEqual(JSON.parse(sample).shares);
});

it('every route is in the HTTP API', async () => {
  const { stack } = (await startService()).components.server.listeners.frontDoor.app.router;
  const paths = stack.map(({ route }) => route?.path).filter((path) => /^\/(api|trust)/.test(path));
  expect(paths).toContain('/api/health');
  expect(missingFrom('docs/http-api.md', paths)).toEqual([]);
});

it('every command and flag is in the page on the command line', async () => {
  const wordsUnder = async (command) => {
    const [options, commands = ''] = (
      await runCli(tempDir(), [...command, '--help'], { json: false })
    ).stdout.split('\nCommands:');
    const names = commands.match(/(?<=^ {2})(?!help)[a-z]+/gm) ?? [];
    const below = await Promise.all(names.map((name) => wordsUnder([...command, name])));
    return [`\`${command.join(' ')}`, ...options.match(/--[a-z-]+/g), ...below.flat()];
  };
  const words = await wordsUnder([]);
  expect(words).toEqual(expect.arrayContaining(['`share add', '--preserve-host']));
  expect(missingFrom('docs/cli.md', words)).toEqual([]);
});

it('every link leads to a page and a heading that exist', () => {
  const anchorsOf = (page) =>
    read(page)
      .match(/(?<=^#+ ).*/gm)
      .map((title) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  const links = PAGES.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g), ([, path, anchor]) => [
      path ? join(dirname(page), path) : page,
      anchor,
    ]),
  );
  expect(
    links.filter(
      ([page, anchor]) => !existsSync(join(ROOT, page)) || (anchor && !anchorsOf(page).includes(anchor)),
    ),
  ).toEqual([]);
  expect(missingFrom('README.md', PAGES.slice(1))).toEqual([]);
});
