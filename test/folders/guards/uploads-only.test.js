import { expect, it } from 'vitest';
import { createFolder, listNames, NAVIGATION } from '../../support/folders.js';
import { startService } from '../../support/service.js';

const FILES = ['index.html', '404.html', 'about.html', 'a.jpg', 'sub/b.txt', '.well-known/c'];
const PATHS = [
  '/',
  '/?list',
  '/?zip',
  '/?zip&name=a.jpg',
  '/?q=a',
  '/?page=1',
  '/?upload',
  '/index.html',
  '/about',
]
  .concat('/about/', '/sub', '/sub/', '/sub/?upload', '/sub/.room', '/./a.jpg', '/.well-known/c', '/missing')
  .concat('/a.jpg', '/a.jpg?thumbnail', '/a.jpg?preview', '/a.jpg?download', '/.porchlight/../a.jpg');
const REQUESTS = [
  { headers: NAVIGATION },
  { headers: { accept: 'application/json' } },
  { method: 'HEAD', headers: { 'user-agent': 'rclone/v1.60', 'if-none-match': '*' } },
  ...['POST', 'DELETE', 'OPTIONS', 'PROPFIND'].map((method) => ({ method })),
];

it('answers an upload-only guest in the same way whatever the folder holds', async () => {
  const server = await startService();
  const folder = createFolder({});
  const share = await server.addShare({ target: folder, uploads: true, spa: true });
  const invitation = await server.cli('guest', 'add', share.name, '--uploads-only');
  const guest = (await server.join(invitation)).at(share.url).with({ headers: { origin: share.url } });
  const session = guest.http2();

  async function observe(path, { method = 'GET', headers }) {
    const stream = session.request({
      ':path': path,
      ':method': method,
      ...guest.defaults.headers,
      ...headers,
    });
    let head;
    stream.on('response', ({ date, ...fields }) => (head = date && fields)).end();
    const body = (await stream.toArray()).join('');
    return `${method} ${path} ${JSON.stringify(head)} ${body}`.replace(/nonce(-|=")[\w+/=]+/g, 'nonce');
  }
  const observeAll = () =>
    Promise.all(PATHS.flatMap((path) => REQUESTS.map((request) => observe(path, request))));

  const whenEmpty = await observeAll();
  expect(whenEmpty[0]).toContain('Add files');
  createFolder(Object.fromEntries(FILES.map((name) => [name, 'private'])), folder);
  expect(await observeAll()).toEqual(whenEmpty);
  expect((await server.script.at(share.url).get('/sub/b.txt')).text).toBe('private');
  expect(listNames(folder)).toHaveLength(FILES.length);
});
