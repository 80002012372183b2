import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { newHome } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, tempDir } from '../support/tools.js';

async function withFormat1() {
  const entry = { name: 'Notes', target: tempDir(), port: await freePort(), preserveHost: false };
  const server = await startService({ home: await newHome({ version: 1, shares: [entry] }) });
  const path = join(server.home, 'settings.json');
  const read = () => JSON.parse(readFileSync(path, 'utf8'));
  const ids = async () => (await server.call('share.list', {})).map(({ id }) => id);
  return {
    server,
    entry,
    read,
    ids,
    write: (shares) => writeFileSync(path, JSON.stringify({ ...read(), shares })),
  };
}

it('a share of format 1 gains an id, which the next save keeps', async () => {
  const { server, entry, read, ids } = await withFormat1();
  const [id] = await ids();
  expect(id).toMatch(/^[0-9a-f]{12}$/);
  expect(read().version).toBe(1);
  await server.share(tempDir());
  expect(read()).toMatchObject({ version: 3, shares: [{ id, ...entry }, {}] });
});

it('never reuses an id, however the share is recreated', async () => {
  const { server, entry, read, ids, write } = await withFormat1();
  const seen = await ids();
  await server.call('share.remove', { name: 'Notes' });
  write([entry]);
  seen.push(...(await ids()));
  await server.call('share.remove', { name: 'Notes' });
  seen.push((await server.call('share.add', entry)).id);
  const [saved] = read().shares;
  write([{ ...saved, target: tempDir() }]);
  seen.push(...(await ids()));
  write([saved, { ...saved, name: 'Copy', port: await freePort() }]);
  const [kept, copy] = await ids();
  expect(kept).toEqual(saved.id);
  expect(new Set([...seen, copy]).size).toBe(5);
});
