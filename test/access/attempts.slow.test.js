import { expect, it } from 'vitest';
import { watchHashes } from '../support/hashes.js';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { startService } from '../support/service.js';
import { guess, tally, times } from './attempts.js';

it('answers 503 beyond the hash queue, serves devices meanwhile, and hashes no more once it has seen the token', async () => {
  const first = await startService({ fullCost: true });
  const device = await first.pair();
  await first.stop();
  await startService({ home: first.home });
  const hashes = watchHashes();
  const flood = () =>
    times(40, (i) => guess(first.stranger.with({ from: nextLoopbackAddress() }), bearer(`wrong-${i}`)));
  const [statuses, forDevice] = await Promise.all([flood(), device.status()]);
  expect(Object.keys(tally(statuses))).toEqual(['401', '503']);
  expect(forDevice).toBe(200);
  expect(hashes.mostAtOnce).toBe(1);
  const before = hashes.started;
  expect(tally(await times(20, () => first.script.status()))).toEqual({ 200: 20 });
  expect(tally(await flood())).toEqual({ 401: 40 });
  expect(hashes.started).toBe(before + 1);
});
