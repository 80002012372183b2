import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { RootedFs } from '../../src/folders/rooted-fs.ts';
import { nameFilter } from '../../src/folders/worker/name-filter.ts';
import { partialSort } from '../../src/folders/worker/partial-sort.ts';
import { DISK_OPERATIONS } from '../../src/folders/worker/protocol.ts';
import { collectSecretFiles } from '../../src/folders/worker/secrets.ts';
import { DiskWorkerPool } from '../../src/folders/worker/pool.ts';
import { createFolder, createManyFiles, openFilesUnder } from '../support/folders.js';
import { until } from '../support/tools.js';

async function openRoot(root, client) {
  const secrets = collectSecretFiles([]);
  return new RootedFs(DISK_OPERATIONS, await DISK_OPERATIONS.statRoot(root, secrets), secrets, client);
}

describe('the partial sort', () => {
  it('gives any range as a full sort does, with all smaller items before it', () => {
    const property = fc.property(
      fc.uniqueArray(fc.integer(), { size: 'large' }),
      fc.nat(90),
      fc.nat(40),
      (items, from, length) => {
        const compare = (a, b) => a - b;
        const sorted = [...items].sort(compare);
        Array.from(partialSort(items, compare, from, from + length + 1));
        expect(items.slice(from, from + length + 1)).toEqual(sorted.slice(from, from + length + 1));
        expect(items.slice(0, from).sort(compare)).toEqual(sorted.slice(0, from));
      },
    );
    fc.assert(property, { numRuns: 200 });
  });

  it('pauses at least every 2,048 comparisons', () => {
    const items = Array.from({ length: 20_000 }, (_, i) => i);
    let comparisons = 0;
    const sorting = partialSort(items, (a, b) => (comparisons++, b - a), 0, items.length);
    for (let isDone = false; !isDone; comparisons = 0) {
      isDone = sorting.next().done;
      expect(comparisons).toBeLessThanOrEqual(2048);
    }
    expect(items[0]).toBe(19_999);
  });
});

it.each([
  ['resume', 'Résumé.pdf', true],
  ['résumé', 'RESUME.pdf', true],
  ['resume', 'Re\u0301sume\u0301.pdf', true],
  ['tax 2025', '2025_Tax-return.pdf', true],
  ['tax\u3000 2025', '2025 tax', true],
  ['tax 2025', '2024 tax.pdf', false],
  ['strasse', 'Straße.txt', true],
  ['lodz oresund', 'Øresund Łódź', true],
  ['istanbul', 'İSTANBUL', true],
  ['ΟΔΟΣ', 'οδόσημο', true],
  ['it’s', "it's", true],
  ['abc', 'ａｂｃ', true],
  ['cafe', 'caf\udce9', true],
  ['한글', '한글'.normalize('NFD'), true],
  ['か', 'が', false],
  ['a.*', 'abc', false],
])('the filter %j on %j matches: %s', (filter, name, matches) => {
  expect(nameFilter(filter)(name)).toBe(matches);
});

describe('a scan of 10,500 names', () => {
  const COUNT = 10_500;
  const BY_NAME = { sort: 'name', isDescending: false, filter: '' };
  let folder, names;

  beforeAll(() => {
    folder = createFolder({});
    names = createManyFiles(folder, COUNT);
  });

  async function scan(query, client) {
    const rootedFs = await openRoot(folder, client);
    const all = [];
    for await (const batch of rootedFs.scan(rootedFs.root, { ...BY_NAME, ...query }))
      all.push(...batch.names);
    return all;
  }

  it.each([1, 2, 11, 21])('selects page %i', async (page) => {
    expect(await scan({ page })).toEqual(names.slice((page - 1) * 500, page * 500));
  });

  it('gives the last page for one beyond it, and reverses the order', async () => {
    expect(await scan({ page: 99, isDescending: true })).toEqual(names.slice(0, 500).reverse());
  });

  it('gives every name once without a page', async () => {
    expect((await scan({})).sort()).toEqual([...names].sort());
  });

  it.runIf(process.platform === 'linux')('stops and closes the folder when its client has gone', async () => {
    let checks = 0;
    const client = {
      get closed() {
        return ++checks > 1;
      },
    };
    await expect(scan({ sort: 'date', page: 1 }, client)).rejects.toMatchObject({ code: 'client_gone' });
    expect(checks).toBe(2);
    await until(() => openFilesUnder(folder) === 0);
  });

  it('finds a name in another Unicode form without reading the folder to its end', async () => {
    const rootedFs = await openRoot(folder);
    writeFileSync(join(folder, 'cafe\u0301.jpg'), '');
    expect((await rootedFs.find(['caf\u00e9.jpg'])).kind).toBe('file');
    // Only a search finds names in mixed forms, and a search stops after 512 names.
    const mixed = Array.from({ length: 600 }, (_, i) => `${i} \u00e9e\u0301`);
    for (const name of mixed) writeFileSync(join(folder, name), '');
    const searched = new Set((await DISK_OPERATIONS.peek(folder, 512)).map(({ name }) => name));
    expect(await rootedFs.find([mixed.find((name) => !searched.has(name)).normalize()])).toBeUndefined();
    const small = await openRoot(createFolder({ [mixed[0]]: '' }));
    expect((await small.find([mixed[0].normalize()])).kind).toBe('file');
  });
});

it("runs the owner's calls in another worker than a guest's, and one bulk call at a time", async () => {
  // These workers record their calls and never finish one.
  const workers = [];
  const pool = new DiskWorkerPool(({ onMessage }) => {
    const calls = [];
    workers.push(calls);
    queueMicrotask(() => onMessage({}));
    return { send: ({ name, args }) => name !== 'diskSpace' && calls.push(`${name} ${args[0]}`), kill() {} };
  });
  const started = [];
  for (let i = 0; i < 20; i++) started.push(pool.diskFor('/a', true).continueScan('guest'));
  for (let i = 0; i < 20; i++) started.push(pool.diskFor('/a', true).find('guest'));
  started.push(pool.diskFor('/a').find('owner a'), pool.diskFor('/b').find('owner b'));
  for (const call of started) call.catch(() => {});
  await pool.ready('/b');
  expect(workers).toEqual([
    ['find guest', 'continueScan guest', 'find guest'],
    ['find owner a', 'find owner b'],
  ]);
});
