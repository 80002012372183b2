import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/tools.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

it('no two exported types share a name', () => {
  const filesByName = {};
  for (const file of readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) =>
    /\.tsx?$/.test(name),
  ))
    for (const [, name] of read(`src/${file}`).matchAll(
      /^export (?:abstract )?(?:class|interface|type) (\w+)/gm,
    ))
      (filesByName[name] ??= []).push(file);
  expect(filesByName.Gate).toHaveLength(1);
  expect(Object.entries(filesByName).filter(([, files]) => files.length > 1)).toEqual([]);
});

it('every source file that the architecture page names exists', () => {
  const paths = Array.from(
    read('docs/architecture.md').matchAll(/`([\w-]+\/[\w/.-]*)`/g),
    ([, path]) => path,
  );
  expect(paths).toContain('access/gate.ts');
  const exists = (path) => existsSync(join(ROOT, 'src', path)) || existsSync(join(ROOT, path));
  expect(paths.filter((path) => !exists(path))).toEqual([]);
});

it('every test that SECURITY.md names exists', () => {
  const lists = read('SECURITY.md').match(/\(`[a-z][^()]*`\)$/gm);
  const names = lists.flatMap((list) => list.match(/[a-z][\w/-]*/g));
  expect(names).toContain('access/gate-matrix');
  const exists = (name) =>
    ['', '.test.js', '.slow.test.js'].some((end) => existsSync(join(ROOT, 'test', name + end)));
  expect(names.filter((name) => !exists(name))).toEqual([]);
});
