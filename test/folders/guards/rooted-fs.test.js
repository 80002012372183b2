import { execFileSync } from 'node:child_process';
import fs, {
  linkSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { DISK_OPERATIONS } from '../../../src/folders/worker/protocol.ts';
import { fileOperations } from '../../../src/folders/worker/handles.ts';
import { collectSecretFiles } from '../../../src/folders/worker/secrets.ts';
import { RootedFs } from '../../../src/folders/rooted-fs.ts';
import { createFolder } from '../../support/folders.js';
import { tempDir } from '../../support/tools.js';

/** The calls are made in this process, and `opened` has the keys of the files that are open. */
async function openRoot(root, privatePaths = [], client = undefined) {
  const [secrets, opened] = [collectSecretFiles(privatePaths), new Set()];
  const disk = {
    ...DISK_OPERATIONS,
    open: (path, key, mode) => opened.add(key) && DISK_OPERATIONS.open(path, key, mode),
    close: (path, key) => opened.delete(key) && DISK_OPERATIONS.close(path, key),
  };
  return Object.assign(new RootedFs(disk, await DISK_OPERATIONS.statRoot(root, secrets), secrets, client), {
    opened,
  });
}

const BY_NAME = { sort: 'name', isDescending: false, filter: '' };

async function scanned(rootedFs, folder, query) {
  const all = [];
  for await (const { names } of rootedFs.scan(folder, { ...BY_NAME, ...query })) all.push(...names);
  return all;
}

async function listed(rootedFs, segments = [], names = undefined) {
  const folder = await rootedFs.find(segments);
  const entries = await rootedFs.findAll(folder, names ?? (await scanned(rootedFs, folder)));
  return entries.map(({ name, found: { kind } }) => name + (kind === 'folder' ? '/' : '')).sort();
}

async function found(rootedFs, paths) {
  const all = await Promise.all(paths.map((path) => rootedFs.find(path.split('/'))));
  return paths.filter((_, at) => all[at]);
}

it('finds and lists only regular files and folders that are inside the root and not hidden', async () => {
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
  const rootedFs = await openRoot(root);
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
  expect(await found(rootedFs, [...served, ...refused])).toEqual(served);
  expect(await rootedFs.find([])).toBe(rootedFs.root);
  const top = ['.well-known/', 'a', 'fine', 'sub/', 'top/'];
  expect(await listed(rootedFs)).toEqual(top);
  expect(await listed(rootedFs, [], [...readdirSync(root), 'gone'])).toEqual(top);
  expect(await listed(rootedFs, ['sub'], readdirSync(join(root, 'sub')))).toEqual(['b', 'deep/']);
  expect(await scanned(rootedFs, rootedFs.root, { filter: 'P' })).toEqual(['piped', 'top', 'up']);
  expect(await scanned(rootedFs, await rootedFs.find(['sub']))).toEqual(['deep', 'b']);
});

it.runIf(process.platform === 'linux')(
  'reads .hidden through a link, with any line ends, and beyond 64 KiB',
  async () => {
    const rootedFs = await openRoot(
      createFolder({
        ...{
          '.hidden': { to: '.list' },
          '.list': `\ufeffa\r\n${'other\n'.repeat(20_000)}b/`,
          a: '',
          'b/': '',
          c: '',
        },
        ...{ 'folder/.hidden/a': '', 'folder/a': '', 'broken/.hidden': { to: 'none' }, 'broken/a': '' },
      }),
    );
    expect(await listed(rootedFs)).toEqual(['broken/', 'c', 'folder/']);
    expect(await found(rootedFs, ['a', 'b', 'c', 'folder/a', 'broken/a'])).toEqual(['c', 'folder/a']);
    await expect(listed(rootedFs, ['broken'])).rejects.toMatchObject({ code: 'hidden_names_unknown' });
  },
);

it('serves what is in a hidden folder that was itself shared', async () => {
  const rootedFs = await openRoot(join(createFolder({ '.hidden': 'in', 'in/a': '' }), 'in'));
  expect(await found(rootedFs, ['a'])).toEqual(['a']);
});

it('hides the end of a chain of links from the home, and temporary files beside the key', async () => {
  const root = createFolder({
    ...{ 'home/user.json': { to: '../hop' }, hop: { to: 'last' }, last: '', 'last.0123456789ab.tmp': '' },
    ...{ key: '', 'key.0123456789ab.tmp': '' },
  });
  expect(await listed(await openRoot(root, [join(root, 'home'), join(root, 'key')]))).toEqual([]);
});

it('looks up a long list in batches, and each name once', async () => {
  const names = Array.from({ length: 512 }, (_, i) => String(i));
  const rootedFs = await openRoot(createFolder(Object.fromEntries(names.map((name) => [name, '']))));
  const batchSizes = [];
  rootedFs.disk.findAll = (...args) => batchSizes.push(args[1].length) && DISK_OPERATIONS.findAll(...args);
  expect((await rootedFs.findAll(rootedFs.root, names)).map(({ name }) => name)).toEqual(names);
  expect(batchSizes).toEqual([256, 256]);
});

it('hides the home, the key, and any of their files that is linked into the folder', async () => {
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
  const rootedFs = await openRoot(root, privatePaths);
  const served = ['mine.txt', 'plain', 'second', 'twin.0123456789ab.tmp'];
  expect(await listed(rootedFs)).toEqual(served);
  expect(await found(rootedFs, [...readdirSync(root).sort(), 'home/notes', 'own/notes'])).toEqual(served);

  const isPrivate = async (path) => (await openRoot(join(root, path), privatePaths)).root.isPrivate;
  for (const path of ['', 'plain']) expect(await isPrivate(path), path).toBe(false);
  for (const path of ['home', 'own/tokens/old.json', 'home/notes', 'mine'])
    expect(await isPrivate(path), path).toBe(true);

  // Every save replaces the file with a new inode.
  for (const name of ['mine', 'server.key']) {
    writeFileSync(join(root, 'new'), '');
    renameSync(join(root, 'new'), join(root, name));
  }
  expect(await listed(rootedFs)).toEqual(served);
});

it("reads directly only what is on the home's disk, and not in a cloud", async () => {
  const home = tempDir();
  const rootedFs = await openRoot(tempDir(), [home, '/proc/self/status']);
  const operationsFor = (stat) => rootedFs.fileOpsFor({ ...rootedFs.root, ...stat });
  expect(operationsFor({})).toBe(fileOperations);
  expect(operationsFor({ device: 'other' })).toBe(rootedFs.disk);
  expect(operationsFor({ isInCloud: true })).toBe(rootedFs.disk);
});

/** Runs `work` while a function of `node:fs` fails with this code, which no real disk does on demand. */
async function whileFailing(owner, name, code, work) {
  const original = owner[name];
  owner[name] = () => {
    throw Object.assign(new Error(code), { code });
  };
  try {
    return await work();
  } finally {
    owner[name] = original;
  }
}

it.each(['EIO', 'EMFILE'])('does not take %s for a missing file or a missing secret', async (code) => {
  const root = createFolder({ a: '' });
  const rootedFs = await openRoot(root);
  await expect(whileFailing(fs.promises, 'realpath', code, () => rootedFs.find(['a']))).rejects.toThrow(code);
  await expect(whileFailing(fs, 'statSync', code, () => collectSecretFiles([root]))).rejects.toThrow(code);
});

it("reports an entry that cannot be stat'ed, unless it is hidden or secret", async () => {
  const [plain, hidden, secret] = ['a', 'b', 'c'].map((letter) => letter.repeat(300));
  const rootedFs = await openRoot(createFolder({ '.hidden': hidden }));
  rootedFs.secrets.paths.push(join(rootedFs.root.path, secret));
  const names = [plain, secret, `.${plain}`, 'gone', ...(process.platform === 'linux' ? [hidden] : [])];
  expect(await rootedFs.findAll(rootedFs.root, names)).toEqual([
    { name: plain, found: { kind: 'unreadable', code: 'ENAMETOOLONG' } },
  ]);
});

it('hides account data', async () => {
  const rootedFs = await openRoot(createFolder({ 'AppData/Roaming/a': '', 'Library/a': '' }));
  expect(await listed(rootedFs)).toEqual(['Library/']);
  expect(await found(rootedFs, ['AppData/Roaming/a', 'Library/a'])).toEqual(['Library/a']);
});

it('finds the subfolders that have a page which is served', async () => {
  const rootedFs = await openRoot(
    createFolder({
      ...{ 'a/index.html': '', 'a/index.htm': '', 'b/': '', 'b.html': '', 'c/index.html/': '' },
      ...{ 'd/index.html': { to: '../.env' }, '.env': '', e: '', 'e.html': '' },
    }),
  );
  const entries = await rootedFs.findAll(rootedFs.root, ['a', 'b', 'c', 'd', 'e']);
  expect([...(await rootedFs.findSiteFolders(rootedFs.root, entries))]).toEqual(['a', 'b']);
});

it('makes no further call for a folder once its client has gone, and ends the scan', async () => {
  const client = { closed: false };
  const rootedFs = await openRoot(createFolder({ a: '' }), [], client);
  const calls = [];
  for (const name of ['startScan', 'continueScan', 'endScan', 'findAll', 'findSiteFolders'])
    rootedFs.disk[name] = (...args) => calls.push(name) && DISK_OPERATIONS[name](...args);
  const gone = { code: 'client_gone' };
  const batches = rootedFs.entries(rootedFs.root, BY_NAME);
  const { value: entries } = await batches.next();
  expect(entries).toMatchObject([{ name: 'a' }]);
  calls.length = 0;
  client.closed = true;
  await expect(batches.next()).rejects.toMatchObject(gone);
  await expect(scanned(rootedFs, rootedFs.root)).rejects.toMatchObject(gone);
  await expect(rootedFs.findAll(rootedFs.root, ['a'])).rejects.toMatchObject(gone);
  expect((await rootedFs.findSiteFolders(rootedFs.root, entries)).size).toBe(0);
  expect(calls).toEqual(['endScan']);
});

it('keeps simultaneous scans of two shares apart', async () => {
  const roots = [await openRoot(createFolder({ a: '' })), await openRoot(createFolder({ b: '' }))];
  const keys = new Set();
  for (const { disk } of roots)
    disk.startScan = (...args) => keys.add(args[1]) && DISK_OPERATIONS.startScan(...args);
  expect(await Promise.all(roots.map((rootedFs) => scanned(rootedFs, rootedFs.root)))).toEqual([
    ['a'],
    ['b'],
  ]);
  expect(keys.size).toBe(2);
});

it('goes on with a scan whose step found no names', async () => {
  const rootedFs = await openRoot(createFolder({ a: '' }));
  rootedFs.disk.startScan = async () => ({ done: false, value: undefined });
  const steps = [{ value: { names: ['a'] } }, { done: true }];
  rootedFs.disk.continueScan = async () => steps.shift();
  expect(await scanned(rootedFs, rootedFs.root)).toEqual(['a']);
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

// Only Linux can detect the last swap.
it.each(Object.keys(SWAPS).slice(0, process.platform === 'linux' ? 3 : 2))(
  'does not open what was found and then swapped for %s',
  async (swap) => {
    const shared = createFolder({ 'inner/file': 'public' });
    const rootedFs = await openRoot(shared);
    const target = await rootedFs.find(['inner', 'file']);
    const file = await rootedFs.open(target);
    expect(String(await file.head())).toBe('public');
    file.close();
    SWAPS[swap](shared, tempDir());
    expect(await rootedFs.open(target)).toBeUndefined();
    expect(rootedFs.opened.size).toBe(0);
  },
);

it('does not open a folder', async () => {
  const rootedFs = await openRoot(tempDir());
  expect(await rootedFs.open(rootedFs.root)).toBeUndefined();
});
