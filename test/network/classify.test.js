import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { listeningPorts, programAt } from '../../src/network/index.ts';
import { tempDir } from '../support/tools.js';

function socket(commandLine, { port = 3000, address = '127.0.0.1', ...program } = {}) {
  const command = commandLine.split(' ')[0].split('/').at(-1);
  return {
    address,
    port,
    owner: 'user',
    program: { command, commandLine, folder: '/srv/my shop', ...program },
  };
}

const describeOne = async (...args) => (await listeningPorts(async () => [socket(...args)]))[0];

describe('the framework', () => {
  it.each([
    ['React Router', 'node /srv/shop/node_modules/.bin/react-router dev'],
    ['React Router', 'node --conditions=development /srv/shop/node_modules/@react-router/dev/bin.js dev'],
    ['React Router', 'node node_modules/.bin/react-router-serve build/server/index.js'],
    ['Gradio', '/srv/.venv/bin/python3.12 /srv/.venv/bin/gradio app.py'],
    ['Panel', '/srv/.venv/bin/python3.12 /srv/.venv/bin/panel serve app.py --port 5006'],
    ['Panel', 'python3 -m panel serve app.ipynb'],
    ['code-server', '/usr/lib/code-server/lib/node /usr/lib/code-server/out/node/entry'],
    ['code-server', '/opt/code-server-4.9.1-linux-amd64/lib/node /opt/code-server-4.9.1-linux-amd64'],
    ['code-server', 'node /usr/local/lib/node_modules/code-server/out/node/entry'],
    [undefined, 'node admin.js panel'],
    [undefined, 'node node_modules/vitest/vitest.mjs --ui'],
  ])('is %s for %s', async (framework, commandLine) => {
    expect(await describeOne(commandLine)).toMatchObject({ framework, folded: false });
  });

  it.each([
    ['Gradio', 'import os, gradio as gr'],
    ['Dash', 'import flask\r\nfrom dash import Dash, html'],
    ['Dash', 'import dash.dcc'],
    ['Panel', 'try:\n    import panel as pn'],
    [undefined, '# import gradio\nimport dashboard'],
  ])('is %s for a Python script with %j', async (framework, source) => {
    const folder = join(tempDir(), 'my app');
    mkdirSync(folder);
    writeFileSync(join(folder, 'app.py'), source);
    expect((await describeOne(`python3.12 -u ${folder}/app.py`, { folder })).framework).toBe(framework);
  });
});

it('never names a program after a home folder', async () => {
  const [real, link] = [tempDir(), join(tempDir(), 'link')];
  symlinkSync(real, link, 'junction');
  vi.stubEnv(process.platform === 'win32' ? 'USERPROFILE' : 'HOME', `${link}/`);
  onTestFinished(() => vi.unstubAllEnvs());
  for (const program of [
    { folder: real },
    { folder: '/home/ada' },
    { folder: '/Users/ada' },
    { folder: '/data/ada', home: '/data/ada/' },
  ])
    expect(await describeOne('node x.js', program), program.folder).toMatchObject({
      name: 'node',
      folder: undefined,
    });
});

describe("a server's signature", () => {
  const signatureOf = async (commandLine) => (await describeOne(commandLine)).signature;

  it.each([
    [
      'node node_modules/.bin/vite',
      'node /srv/my shop/node_modules/vite/bin/vite.js dev --port 5174 --host 0.0.0.0 --open',
    ],
    ['node node_modules/.bin/vite --mode test', 'node node_modules/.bin/vite --strictPort --port=5174'],
    ['node server.js 3000', 'node --watch --inspect=9230 ./server.js --port 3001'],
    ['node server', 'node /srv/my shop/server.js'],
    ['python3.11 -m http.server 8000', 'python3.12 -m http.server --bind 127.0.0.1 8001'],
    ['python manage.py runserver', 'python3 manage.py runserver localhost:8001 --noreload'],
    ['python -m uvicorn main:app', 'python /srv/my shop/.venv/bin/uvicorn --reload main:app --port 8001'],
    ['php -S localhost:8000 -t public', 'php8.2 -S 127.0.0.1:8001 -t public'],
    ['ruby bin/rails server -p 3000', 'puma 6.4.2 (tcp://localhost:3001) [shop]'],
    ['next-server (v15.0.1)', 'next-server (v15.1.0)'],
  ])('is the same for %s and %s', async (before, after) => {
    expect(await signatureOf(after)).toEqual(await signatureOf(before));
  });

  it.each([
    ['node web.js', 'node api.js'],
    ['node server.js web', 'node server.js api'],
    ['node server.js --role=web', 'node server.js --role=api'],
    ['node node_modules/.bin/vite', 'node node_modules/.bin/vite preview'],
    ['node node_modules/.bin/vite', 'node node_modules/.bin/vite --config admin.config.js'],
    ['node node_modules/.bin/vite', 'node node_modules/.bin/storybook dev'],
    ['node node_modules/.bin/serve', 'node node_modules/.bin/json-server'],
    ['python -m uvicorn web:app', 'python -m uvicorn --reload admin:app'],
    ['python -m flask --app web run', 'python -m flask --app admin run'],
    ['python -m http.server -d public', 'python -m http.server'],
    ['python -m web', 'python -m api'],
  ])('differs between %s and %s', async (before, after) => {
    expect(await signatureOf(after)).not.toEqual(await signatureOf(before));
  });
});

it.each([
  [9229, 'node --inspect app.js', undefined, true],
  [9333, 'node --inspect-brk=127.0.0.1:9333 app.js', undefined, true],
  [41_000, 'node --inspect=0 app.js', undefined, true],
  [9333, 'node app.js', '--inspect=9333', true],
  [5690, 'python -m debugpy --listen localhost:5690 app.py', undefined, true],
  [5005, 'java -agentlib:jdwp=transport=dt_socket,server=y,address=*:5005 -jar app.jar', undefined, true],
  [3000, 'node --inspect=9333 app.js --port 3000', undefined, false],
])('tells whether port %i of %s is a debugger', async (port, commandLine, nodeOptions, isDebugger) => {
  expect(await describeOne(commandLine, { port, nodeOptions })).toMatchObject({
    isAuxiliary: isDebugger,
    folded: isDebugger,
  });
});

it("does not fold away Live Server, unlike the editor's other ports", async () => {
  const editor = { command: 'Code Helper (Plugin)' };
  expect((await describeOne('x', { ...editor, port: 5501 })).folded).toBe(false);
  expect((await describeOne('x', { ...editor, port: 6100 })).folded).toBe(true);
});

it('keeps two programs on one port apart, and prefers the one that a connection would reach', async () => {
  const ports = await listeningPorts(async () => [
    socket('ControlCenter', { port: 5000, address: '0.0.0.0', folder: '/' }),
    socket('ControlCenter', { port: 5000, address: '::', folder: '/' }),
    socket('python -m flask run', { port: 5000 }),
  ]);
  expect(programAt(ports, 'localhost', 5000)).toMatchObject({
    framework: 'Flask',
    addresses: ['127.0.0.1'],
    folded: false,
  });
  expect(programAt(ports, '::1', 5000)).toMatchObject({
    command: 'ControlCenter',
    connectAddresses: ['::1'],
  });
});
