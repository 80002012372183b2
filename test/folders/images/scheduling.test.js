// The queue, the timeouts and the cache, with a stand-in for the worker process so that the test controls its pace.
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { ImageService } from '../../../src/folders/images/index.ts';

let images, workers, jobs;

function startWorker({ env, onMessage, onExit }) {
  const worker = { env, isKilled: false, crash: onExit };
  workers.push(worker);
  queueMicrotask(() => onMessage({ kind: 'ready' }));
  const send = ({ bytes }) => {
    const image = { bytes: Buffer.from('small'), type: 'image/jpeg' };
    jobs.push({
      name: bytes.toString(),
      finish: (residentBytes = 0) => onMessage({ kind: 'result', image, residentBytes }),
    });
  };
  return { send, kill: () => (worker.isKilled = true) };
}

/** Requests a picture whose contents are its name. */
function request(name, { visitorId = 'guest', isGuest = true, variant = 'thumbnail' } = {}) {
  const listeners = [];
  const exchange = {
    visitorId,
    isGuest,
    headers: {},
    closed: false,
    onClose: (listener) => listeners.push(listener),
  };
  const close = () => {
    exchange.closed = true;
    for (const listener of listeners.splice(0)) listener();
  };
  Object.assign(exchange, { writeHead: (status) => (exchange.status = status), end: close });
  const stat = { size: name.length, modifiedMs: 0, changedMs: 0, device: '1', inode: name };
  const file = { stat, chunks: () => [Buffer.from(name)] };
  const status = images
    .send(exchange, 'a.jpg', file, variant)
    .then((refusal) => refusal?.status ?? exchange.status);
  return { status, close };
}

const settle = () => vi.advanceTimersByTimeAsync(0);

async function finishAll() {
  await settle();
  for (const job of jobs) {
    job.finish();
    await settle();
  }
  return jobs.map(({ name }) => name);
}

beforeEach(() => {
  vi.useFakeTimers();
  [images, workers, jobs] = [new ImageService(startWorker), [], []];
});
afterEach(() => vi.useRealTimers());

it('makes previews first, takes visitors in turn, and drops requests that have ended', async () => {
  const [, , passed] = ['a1', 'a2', 'passed', 'a3'].map((name) => request(name));
  request('b1', { visitorId: 'other' });
  request('preview', { variant: 'preview' });
  passed.close();
  expect(await finishAll()).toEqual(['a1', 'preview', 'b1', 'a2', 'a3']);
});

it("refuses a guest beyond its budget, and serves the owner ahead of the guest's queue", async () => {
  for (let i = 0; i < 256; i++) request(`guest ${i}`);
  expect(await request('one more').status).toBe(503);
  request('owner', { visitorId: 'owner', isGuest: false });
  expect((await finishAll()).indexOf('owner')).toBe(1);
  expect(workers).toHaveLength(2);
});

it('resizes a picture once for all who ask', async () => {
  const both = [request('same'), request('same')];
  expect(await finishAll()).toEqual(['same']);
  expect(await Promise.all([...both, request('same')].map(({ status }) => status))).toEqual([200, 200, 200]);
});

it('kills a worker that takes over 15 s, and gives up on that picture the second time', async () => {
  for (const expected of [503, 404]) {
    const { status } = request('slow');
    await vi.advanceTimersByTimeAsync(15_000);
    expect(await status).toBe(expected);
    expect(workers.at(-1).isKilled).toBe(true);
  }
  expect(await request('slow').status).toBe(404);
  expect(jobs).toHaveLength(2);
});

it('answers 503 when the worker dies, and starts another for the next request', async () => {
  const { status } = request('first');
  await settle();
  workers[0].crash();
  expect(await status).toBe(503);
  const again = request('first');
  await settle();
  jobs[1].finish();
  expect(await again.status).toBe(200);
});

it('gives up on a picture that crashes the worker twice', async () => {
  for (const expected of [503, 404]) {
    const { status } = request('poison');
    await settle();
    workers.at(-1).crash();
    expect(await status).toBe(expected);
  }
  expect(await request('poison').status).toBe(404);
  expect(jobs).toHaveLength(2);
});

it('ends a worker after 30 idle seconds, and at once if it has grown large', async () => {
  request('small');
  await finishAll();
  await vi.advanceTimersByTimeAsync(29_999);
  expect(workers[0].isKilled).toBe(false);
  await vi.advanceTimersByTimeAsync(1);
  expect(workers[0].isKilled).toBe(true);
  request('large');
  await settle();
  jobs[1].finish(2 ** 30);
  await settle();
  expect(workers[1].isKilled).toBe(true);
});

it('does not pass the environment to the worker', async () => {
  vi.stubEnv('PORCHLIGHT_TOKEN', 'secret');
  request('a');
  await settle();
  vi.unstubAllEnvs();
  expect(workers[0].env).not.toHaveProperty('PORCHLIGHT_TOKEN');
});
