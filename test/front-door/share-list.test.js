import { expect, it } from 'vitest';
import { ShareLister } from '../../src/front-door/share-list.ts';

const OWNER = { canAccess: () => true };
const SHARE = { id: 'a', name: 'Notes', kind: 'folder', url: 'https://desk:7444', target: '/private/path' };

it('checks the shares once for all the requests that wait, and after each has arrived', async () => {
  let checks = 0;
  const lister = new ShareLister({
    probe: async () => void checks++,
    list: () => [{ ...SHARE, name: `after ${checks}` }],
  });
  for (const name of ['after 1', 'after 2']) {
    const lists = await Promise.all(Array.from({ length: 500 }, () => lister.listFor(OWNER, 'desk')));
    expect(new Set(lists.map(([share]) => share.name))).toEqual(new Set([name]));
  }
});

it('lists the last known state while a check hangs, and nothing local', async () => {
  const list = () => [{ ...SHARE, up: false, reason: 'not_answering' }];
  const lister = new ShareLister({ probe: () => new Promise(() => {}), list });
  expect(await lister.listFor(OWNER, 'desk')).toEqual([
    { name: 'Notes', kind: 'folder', url: SHARE.url, up: false, reason: 'not_answering' },
  ]);
});

it('does not call an app stopped before its first check has finished', async () => {
  const lister = new ShareLister({ probe: async () => {}, list: () => [{ ...SHARE, kind: 'app' }] });
  expect(await lister.listFor(OWNER, 'desk')).toMatchObject([{ up: false, reason: 'not_answering' }]);
});

it('checks again after a check has failed', async () => {
  const results = [() => Promise.resolve(), () => Promise.reject(new Error('failed'))];
  const lister = new ShareLister({ probe: () => results.pop()(), list: () => [SHARE] });
  await expect(lister.listFor(OWNER, 'desk')).rejects.toThrow('failed');
  expect(await lister.listFor(OWNER, 'desk')).toHaveLength(1);
});
