// An app on port 3000 and a companion on 8000, for testing what scripts read back from the DOM.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const PIXEL = '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>';
const TYPES = { js: 'text/javascript', css: 'text/css', svg: 'image/svg+xml', html: 'text/html' };
const SOURCE_MAP = btoa(
  JSON.stringify({ version: 3, sources: ['a.js'], mappings: '', file: 'a'.repeat(20_000) }),
);
const FILES = {
  '/writers.js': readFileSync(new URL('writers.js', import.meta.url)),
  '/readers.js': readFileSync(new URL('readers.js', import.meta.url)),
  '/checked.css': '#checked{color:rgb(1, 2, 3)} q{background:url(http://localhost:8000/a.svg)}',
  '/checked.js': `window.isChecked = true;\n//# sourceMappingURL=data:application/json;base64,${SOURCE_MAP}`,
  '/classic.js': `{
    const { src } = document.currentScript;
    const link = Object.assign(document.createElement('a'), { href: src });
    found.push(new URL(src).origin, src.split('/', 3).join('/'), link.protocol + '//' + link.host);
    found.push(document.currentScript.getAttribute('src').replace('/classic.js', ''));
  }`,
  '/module.js': `found.push(new URL(import.meta.url).origin, new URL('/', import.meta.url).href.slice(0, -1));
    found.push(new URL('.', import.meta.url).href.slice(0, -1));`,
};
const requested = new Set();

function respond(port, req, res) {
  const { pathname, searchParams } = new URL(req.url, 'http://localhost');
  requested.add(`${port}${pathname}`);
  if (pathname === '/requested') return res.end(JSON.stringify([...requested]));
  if (pathname === '/port') return res.end(String(port));
  if (pathname === '/hash')
    return res.end(`sha256-${createHash('sha256').update(FILES[searchParams.get('of')]).digest('base64')}`);
  res.setHeader('content-type', TYPES[pathname.split('.').pop()] ?? 'text/plain');
  // Porchlight passes such a response through unchanged, which gives the test its reference.
  if (searchParams.has('unadapted')) res.setHeader('cache-control', 'no-transform');
  if (searchParams.has('csp')) res.setHeader('content-security-policy', searchParams.get('csp'));
  res.end(searchParams.get('body') ?? FILES[pathname] ?? (pathname.endsWith('.svg') ? PIXEL : ''));
}

const listen = (port) => createServer((req, res) => respond(port, req, res)).listen(port, 'localhost');
listen(8000).on('listening', () => listen(3000));
