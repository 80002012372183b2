import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { expect, it } from 'vitest';
import { LIMITS } from '../../src/common/index.ts';
import {
  ActivityLog,
  Home,
  newShareId,
  parseTarget,
  SettingsStore,
  StoredFile,
} from '../../src/store/index.ts';
import { tempDir } from '../support/tools.js';

it.each([
  ['too large', { items: ['x'.repeat(16 * 2 ** 20)] }],
  ['invalid', { items: [1] }],
])('refuses to save a value that would be %s to read, and keeps the old file', (_, value) => {
  const home = new Home(tempDir());
  const file = new StoredFile(home, 'a.json', v.object({ items: v.array(v.string()) }), '');
  file.write({ items: ['old'] });
  expect(() => file.write(value)).toThrow(expect.objectContaining({ code: 'not_saved' }));
  expect(JSON.parse(readFileSync(join(home.path, 'a.json'), 'utf8'))).toEqual({ version: 3, items: ['old'] });
});

it('reads back the largest settings that the limits allow', () => {
  const home = new Home(tempDir());
  const store = new SettingsStore(home, {});
  // JSON writes each of these control characters as six.
  const longPath = parseTarget(`/${'\x01'.repeat(8000)}`).text;
  const shares = Array.from({ length: LIMITS.shares }, (_, i) => ({
    id: newShareId(),
    name: `${'😀'.repeat(60)}${i}`,
    target: longPath,
    project: longPath,
    port: 7444 + i,
  }));
  store.save({ ...store.saved, shares });
  expect(new SettingsStore(home, {}).reload().shares).toMatchObject(shares);
});

it('reads back a full activity log of very long entries', () => {
  const home = new Home(tempDir());
  const log = new ActivityLog(home, Date.now);
  for (let i = 0; i < 250; i++) log.add({ kind: 'change', text: `${i} ${'\x01'.repeat(20_000)}` });
  log.save();
  expect(new ActivityLog(home, Date.now).entries).toHaveLength(200);
});

it('reports an activity log that cannot be saved, until it can', () => {
  const home = new Home(tempDir());
  const log = new ActivityLog(home, Date.now);
  log.add({ kind: 'change', text: 'Shared shop' });
  home.lockName = 'a-lock-that-is-gone';
  log.save();
  expect(log.saveProblem.message).toContain('not saved yet');
  home.lockName = undefined;
  log.save();
  expect(log.saveProblem).toBeUndefined();
  expect(new ActivityLog(home, Date.now).entries).toMatchObject([{ text: 'Shared shop' }]);
});
