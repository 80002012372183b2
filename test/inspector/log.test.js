import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { ShareLog } from '../../src/inspector/share-log.ts';
import { runCli } from '../support/cli.js';
import { createFolder } from '../support/folders.js';
import { fixed, startInspectedApp } from '../support/inspector.js';
import { CLI, newHome, readFilesIn } from '../support/instance.js';
import { freePort, launch, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const lines = (count, text = (i) => `line ${i}`) =>
  Array.from({ length: count }, (_, i) => ({ text: text(i) }));

describe('requests', () => {
  it.each(['h1', 'h2'])(
    'are recorded over %s with device, method, path, status, time and size',
    async (protocol) => {
      const { server, phone, entry } = await startInspectedApp({
        routes: { '/a': fixed('text/plain', 'x'.repeat(1234)) },
      });
      await phone.with({ protocol }).get('/a?b=c');
      await entry(({ path }) => path === '/a');
      expect(await server.cli('logs')).toMatchObject([
        {
          kind: 'request',
          share: 'shop',
          device: 'Pixel',
          method: 'GET',
          path: '/a',
          status: 200,
          bytes: 1234,
          ms: expect.any(Number),
          time: expect.stringMatching(/^\d{4}-.*Z$/),
        },
      ]);
    },
  );

  it('include those to companions and folders, and WebSockets opening and closing', async () => {
    const api = await startApp();
    const { server, phone, entry } = await startInspectedApp({ with: [api.port] });
    await phone.get(`/.porchlight/port/${api.port}/items`);
    expect(await entry(({ path }) => path.endsWith('/items'))).toMatchObject({ status: 200 });
    const { socket } = await phone.webSocket('/socket');
    expect(await entry(({ webSocket }) => webSocket === 'open')).toMatchObject({
      path: '/socket',
      status: 101,
    });
    socket.close();
    await entry(({ webSocket }) => webSocket === 'close');

    const { url } = await server.addShare({ target: createFolder({ 'a.txt': 'abc' }), name: 'files' });
    await phone.at(url).get('/a.txt');
    await expect
      .poll(() => server.cli('logs', 'files'))
      .toMatchObject([{ share: 'files', path: '/a.txt', status: 200, bytes: 3 }]);
  });

  it('have status 0 when the device leaves before the response', async () => {
    const { app, phone, entry } = await startInspectedApp({ routes: { '/slow': () => {} } });
    const { request, response } = phone.begin('/slow');
    response.catch(() => {});
    request.end();
    await until(() => app.seen.length);
    request.destroy();
    expect(await entry(({ path }) => path === '/slow')).toMatchObject({ status: 0, bytes: 0 });
  });
});

it('names a port that is not allowed, with the way out, and counts the repeats', async () => {
  const { phone, entry } = await startInspectedApp();
  const port = await freePort();
  for (const name of ['a', 'b', 'a']) await phone.get(`/.porchlight/port/${port}/${name}?key=secret`);
  const finding = await entry(({ finding, count }) => finding && count === 3);
  expect(finding.text).toContain(`--with ${port}`);
  expect(finding.text).not.toContain('secret');
});

describe('the limits', () => {
  it('keep the latest 1,000 entries, and say how many were dropped', async () => {
    const { server, report, entry } = await startInspectedApp();
    await report(lines(1000), { dropped: 5 });
    await report(lines(200, (i) => `later ${i}`));
    await entry(({ text }) => text === 'later 199');
    const all = await server.cli('logs');
    expect(all).toHaveLength(1000);
    expect(all[0]).toMatchObject({
      kind: 'dropped',
      count: 206,
      text: expect.stringContaining('206 entries'),
    });
    expect(all[1].text).toBe('line 201');
  });

  it('do not let requests push out an error, nor console lines the requests', () => {
    let sequence = 0;
    const log = new ShareLog(() => ++sequence);
    const countOf = (kind) => log.records().filter(({ details }) => details.kind === kind).length;
    log.addPageEntry('Pixel', 0, { kind: 'error', text: 'Boom', stack: '' });
    for (let i = 0; i < 3000; i++) log.addRequest('Pixel', i, { kind: 'request' });
    expect(countOf('error')).toBe(1);
    for (const { text } of lines(3000)) log.addPageEntry('Pixel', 0, { kind: 'console', level: 'log', text });
    expect(countOf('request')).toBeGreaterThanOrEqual(499);
  });

  it('do not let findings push out an error', () => {
    let sequence = 0;
    const log = new ShareLog(() => ++sequence);
    log.addPageEntry('Pixel', 0, { kind: 'error', text: 'Boom', stack: '' });
    for (const { text } of lines(1100))
      log.addPageEntry('', 0, { kind: 'error', text, stack: '', finding: true });
    const [dropped, first, ...findings] = log.records();
    expect(dropped.count).toBe(1050);
    expect(first.details.text).toBe('Boom');
    expect(findings).toHaveLength(50);
  });

  it('cut an entry to 8 KiB, and a full log still reaches the command', async () => {
    const { server, report } = await startInspectedApp();
    const stack = `f@https://cdn.test/${'x'.repeat(200)}.js:1:1\n`.repeat(20);
    for (let batch = 0; batch < 10; batch++)
      await report(
        lines(20, (i) => `${batch} ${i} ${'😀'.repeat(3000)}`).map((line) => ({ ...line, stack })),
      );
    const all = await until(() => server.cli('logs').then((found) => found.length === 200 && found));
    for (const one of all) expect(Buffer.byteLength(JSON.stringify(one))).toBeLessThanOrEqual(8192);
    expect(all[0].text).toMatch(/😀…$/);
  });

  it('count a repeat instead of adding it', async () => {
    const { server, report, entry } = await startInspectedApp();
    await report([{ text: 'again', count: 3 }]);
    await report([{ text: 'again' }, { text: 'again', type: 'warn' }]);
    await entry(({ level }) => level === 'warn');
    expect(await server.cli('logs')).toMatchObject([
      { level: 'log', count: 4 },
      { level: 'warn', count: 1 },
    ]);
  });
});

it('counts new errors in the state until the window has shown them', async () => {
  const { server, share, report, entry } = await startInspectedApp();
  const newErrors = async () => (await server.call('state')).newErrors;
  await report([
    { type: 'uncaught', text: 'a' },
    { type: 'error', text: 'b' },
    { type: 'warn', text: 'c' },
  ]);
  await entry(({ text }) => text === 'c');
  expect(await newErrors()).toEqual({ [share.id]: 2 });
  await server.call('logs.watch', { shareId: share.id, markSeen: true });
  expect(await newErrors()).toEqual({});
});

it('keeps the log in memory only, through a rename and a switch off, but not a removal', async () => {
  const { server, app, report, entry } = await startInspectedApp();
  await report([{ text: 'a secret' }]);
  await entry(({ text }) => text === 'a secret');
  await server.cli('share', 'set', 'shop', '--name', 'store');
  await server.call('stop');
  await server.call('start');
  expect(await server.cli('logs', 'store')).toMatchObject([{ share: 'store', text: 'a secret' }]);
  await server.cli('share', 'remove', 'store');
  await server.share(app.port, '--name', 'store');
  expect(await server.cli('logs')).toEqual([]);
  await server.stop();
  expect(JSON.stringify(readFilesIn(server.home))).not.toContain('a secret');
});

describe('porchlight logs', () => {
  it('prints entries for reading, and clears them', async () => {
    const { server, report, entry } = await startInspectedApp();
    await report([
      {
        type: 'uncaught',
        text: 'Uncaught Error: Boom',
        stack: 'pay@https://cdn.test/a.js?v=1:3:9',
        count: 2,
      },
    ]);
    await entry(({ kind }) => kind === 'error');
    const { stdout } = await server.run(['logs'], { json: false });
    expect(stdout.slice(14)).toBe(
      'shop  Pixel  error    Uncaught Error: Boom  (2 times)  (https://cdn.test/a.js:3)\n    at pay (https://cdn.test/a.js:3:9)\n',
    );
    await server.cli('logs', 'shop', '--clear');
    expect(await server.cli('logs')).toEqual([]);
    expect((await server.run(['logs', 'nope'])).json.code).toBe('no_such_share');
  });

  it('follows with one JSON value a line, and says when the server has stopped', async () => {
    const { server, report, entry } = await startInspectedApp();
    await report([{ text: 'before' }]);
    await entry(({ text }) => text === 'before');
    const child = launch(process.execPath, [CLI, '--home', server.home, '--json', 'logs', '--follow']);
    await until(() => child.out.includes('before'));
    await report([{ text: 'after' }]);
    await until(() => child.out.includes('after'));
    await Promise.all([once(child, 'close'), server.stop()]);
    expect(
      child.out
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([{ text: 'before' }, { text: 'after' }, { code: 'not_running' }]);
  });

  it('says so when nothing is running', async () => {
    const home = await newHome();
    expect(await runCli(home, ['logs'])).toMatchObject({
      json: [],
      stderr: expect.stringContaining('not running'),
    });
    expect(await runCli(home, ['logs', '--follow'])).toMatchObject({
      status: 1,
      json: { code: 'not_running' },
    });
  });
  it("prints a page's text without control characters, and never as an entry of its own", async () => {
    const { server, report, entry } = await startInspectedApp();
    const text = 'a\x1b[2J\x9b\u202e\rb\n12:00:00.000  Pixel  error  forged';
    await report([{ type: 'uncaught', text, stack: 'f\x1b]0;x\x07@https://cdn.test/\x1b.js:1:1' }]);
    await entry(({ kind }) => kind === 'error');
    for (const json of [false, true]) {
      const { stdout } = await server.run(['logs', 'shop'], { json });
      expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
      expect(stdout.match(/^\S/gm)).toHaveLength(1);
    }
    expect((await server.cli('logs'))[0].text).toBe(text);
  });
});
