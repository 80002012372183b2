import { execFileSync } from 'node:child_process';
import { linkSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { DISK_OPERATIONS } from '../../../src/folders/worker/protocol.ts';
import { fileOperations } from '../../../src/folders/worker/handles.ts';
import { collectSecretFiles } from '../../../src/folders/worker/secrets.ts';
import { RootedFs } from '../../../src/folders/rooted-fs.ts';
import { createFolder } from '../../support/folders.js';
import { tempDir } from '../../support/tools.js';

/** The calls are made in this process, and `opened` has the keys of the files that are open. */
async function fenceOn(root, privatePaths = []) {
  const [secrets, opened] = [collectSecretFiles(privatePaths), new Set()];
  const disk = {
    ...DISK_OPERATIONS,
    open: (path, key, mode) => opened.add(key) && DISK_OPERATIONS.open(path, key, mode),
    close: (path, key) => opened.delete(key) && DISK_OPERATIONS.close(path, key),
  };
  return Object.assign(new RootedFs(disk, await DISK_OPERATIONS.statRoot(root, secrets), secrets), {
    opened,
  });
}

async function listed(fence, way = [], names = undefined) {
  const folder = await fence.find(way);
  const served = [];
  for await (const some of fence.findAll(folder, names ?? Object.values(await fence.list(folder)).flat()))
    served.push(...some.map(([name, { kind }]) => name + (kind === 'folder' ? '/' : '')));
  return served.sort();
}

async function found(fence, paths) {
  const all = await Promise.all(paths.map((path) => fence.find(path.split('/'))));
  return paths.filter((_, at) => all[at]);
}

it('finds and lists only plain things that lie inside, and are not hidden', async () => {
  const root = join(
    createFolder({
      ...{
        'outside/a': '',
        'in/a': '',
        'in/sub/b': '',
        'in/sub/deep/c': '',
        'in/.env': '',
        'in/lost+found/a': '',
      },
      ...{
        'in/.well-known/a': '',
        'in/sub/.well-known/a': '',
        'in/.hidden': 'listed\nalias',
        'in/listed/a': '',
      },
      ...{
        'in/out': { to: '../outside' },
        'in/dotted': { to: '.env' },
        'in/.to-a': { to: 'a' },
        'in/up': { to: '..' },
      },
      ...{
        'in/fine': { to: 'sub/b' },
        'in/top': { to: '.' },
        'in/broken': { to: 'none' },
        'in/piped': { to: 'pipe' },
      },
      ...{ 'in/sub/.hidden': 'own', 'in/sub/own': '', 'in/way': { to: 'listed/a' }, 'in/alias': { to: 'a' } },
    }),
    'in',
  );
  execFileSync('mkfifo', [join(root, 'pipe')]);
  const fence = await fenceOn(root);
  const served = ['a', 'sub', 'sub/b', 'sub/deep/c', 'fine', 'top', 'top/a', '.well-known/a'];
  const refused = [
    '.env',
    '.to-a',
    'dotted',
    'out',
    'out/a',
    'up',
    'pipe',
    'piped',
    'broken',
    'none',
    'lost+found/a',
  ].concat('sub/.well-known/a', 'listed', 'listed/a', 'sub/own', 'way', '../in/a');
  expect(await found(fence, [...served, ...refused])).toEqual(served);
  expect(await fence.find([])).toBe(fence.root);
  const top = ['.well-known/', 'a', 'fine', 'sub/', 'top/'];
  expect([await listed(fence), await listed(fence, [], [...readdirSync(root), 'gone'])]).toEqual([top, top]);
  expect(await listed(fence, ['sub'], readdirSync(join(root, 'sub')))).toEqual(['b', 'deep/']);
  expect(await fence.list(fence.root, 'P')).toEqual({ folders: [], others: ['piped', 'top', 'up'] });
  expect(await fence.list(await fence.find(['sub']))).toEqual({ folders: ['deep'], others: ['b', 'own'] });
});

it('serves what is in a hidden folder that was itself shared', async () => {
  const fence = await fenceOn(join(createFolder({ '.hidden': 'in', 'in/a': '' }), 'in'));
  expect(await found(fence, ['a'])).toEqual(['a']);
});

it('knows the last place in a chain of links from our home, and what is written beside our key', async () => {
  const root = createFolder({
    ...{ 'home/user.json': { to: '../hop' }, hop: { to: 'last' }, last: '', 'last.0123456789ab.tmp': '' },
    ...{ key: '', 'key.0123456789ab.tmp': '' },
  });
  expect(await listed(await fenceOn(root, [join(root, 'home'), join(root, 'key')]))).toEqual([]);
});

it('looks at a long list a part at a time, and at each name once', async () => {
  const names = Array.from({ length: 512 }, (_, i) => String(i));
  const fence = await fenceOn(createFolder(Object.fromEntries(names.map((name) => [name, '']))));
  const parts = [];
  for await (const some of fence.findAll(fence.root, names)) parts.push(some.map(([name]) => name));
  expect([parts.length, parts.flat()]).toEqual([2, names]);
});

it('keeps out our home, our key, and whatever of ours is linked into the folder', async () => {
  const root = createFolder({
    ...{ 'home/identity.json': '', 'home/notes': '', 'home/tokens/primary': '', 'server.key': '', plain: '' },
    ...{
      mine: '',
      'mine.0123456789ab.tmp': '',
      'mine.damaged-1': '',
      'mine.txt': '',
      'later.0123456789ab.tmp': '',
    },
    ...{
      'home/settings.json': { to: '../mine' },
      'home/user.json': { to: '../later' },
      'home/other': { to: '../plain' },
    },
    ...{
      own: { to: 'home' },
      'home/lost.json': { to: '../no/where' },
      'twin.0123456789ab.tmp': '',
      second: '',
    },
    ...{ 'home/tokens/old.json/': '', 'home/tokens/old.json/a.json': { to: '../../../second' } },
  });
  linkSync(join(root, 'home/tokens/primary'), join(root, 'twin'));
  const privatePaths = [join(root, 'home'), join(root, 'server.key'), join(root, 'absent.key')];
  const fence = await fenceOn(root, privatePaths);
  const served = ['mine.txt', 'plain', 'second', 'twin.0123456789ab.tmp'];
  expect(await listed(fence)).toEqual(served);
  expect(await found(fence, [...readdirSync(root).sort(), 'home/notes', 'own/notes'])).toEqual(served);

  const isPrivate = async (path) => (await fenceOn(join(root, path), privatePaths)).root.isPrivate;
  const paths = ['', 'plain', 'home', 'own/tokens/old.json', 'home/notes', 'mine'];
  expect(await Promise.all(paths.map(isPrivate))).toEqual([false, false, true, true, true, true]);

  // Each save puts another file in the place.
  for (const name of ['mine', 'server.key']) {
    writeFileSync(join(root, 'new'), '');
    renameSync(join(root, 'new'), join(root, name));
  }
  expect(await listed(fence)).toEqual(served);
});

it("reads directly only what is on the home's disk, and not in a cloud", async () => {
  const home = tempDir();
  const fence = await fenceOn(tempDir(), [home, '/proc/self/status']);
  const routes = [{}, { device: 'other' }, { isInCloud: true }].map((facts) =>
    fence.fileOpsFor({ ...fence.root, ...facts }),
  );
  expect(routes.map((route) => (route === fileOperations ? 'directly' : route === fence.disk))).toEqual([
    'directly',
    true,
    true,
  ]);
});

const SWAPS = {
  'another file'(shared, outside) {
    writeFileSync(join(outside, 'file'), 'private');
    renameSync(join(outside, 'file'), join(shared, 'inner/file'));
  },
  'a folder, which may get its inode'(shared) {
    rmSync(join(shared, 'inner/file'));
    mkdirSync(join(shared, 'inner/file'));
  },
  'a link to the same file, moved out of the folder'(shared, outside) {
    renameSync(join(shared, 'inner'), join(outside, 'inner'));
    symlinkSync(join(outside, 'inner'), join(shared, 'inner'));
  },
};

// Only Linux can tell the last.
it.each(Object.keys(SWAPS).slice(0, process.platform === 'linux' ? 3 : 2))(
  'does not open what was found and then swapped for %s',
  async (swap) => {
    const shared = createFolder({ 'inner/file': 'public' });
    const fence = await fenceOn(shared);
    const target = await fence.find(['inner', 'file']);
    const file = await fence.open(target);
    expect(String(await file.head())).toBe('public');
    file.close();
    SWAPS[swap](shared, tempDir());
    expect([await fence.open(target), fence.opened.size]).toEqual([undefined, 0]);
  },
);

it('opens no folder', async () => {
  const fence = await fenceOn(tempDir());
  expect(await fence.open(fence.root)).toBeUndefined();
});
