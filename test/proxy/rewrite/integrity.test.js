import { expect, it } from 'vitest';
import { IntegrityRegistry } from '../../../src/proxy/rewrite/integrity.ts';
import { rewriteHtml } from './support.js';

it.each([
  '<script src="../js/my app.js?v=1" integrity="sha256-a"></script>',
  '<script type=module integrity=sha256-a src="http:&#x2F;&#x2F;localhost:8000&#x2F;my%20app.js"></script>',
  '<link rel=modulepreload href="/my%20app.js#a" integrity="sha256-a">',
  '<script type=importmap>{"integrity":{"/js/my%20app.js":"sha256-a"}}</script>',
])('records the file in %s', (html) => {
  const integrity = new IntegrityRegistry();
  rewriteHtml(`${html}<script src="/other.js"></script>`, { integrity });
  expect(integrity.has('/js/my%20app.js?v=2')).toBe(true);
  expect(integrity.has('/other.js')).toBe(false);
});

it('records the preloads with integrity in a Link header', () => {
  const integrity = new IntegrityRegistry();
  integrity.addLinkHeader('</a.js>; rel=preload, </b.js>; rel=preload; integrity="sha256-a"');
  expect(integrity.has('/a.js')).toBe(false);
  expect(integrity.has('/b.js')).toBe(true);
});

it('keeps the earliest files when it is full, and says that it is', () => {
  const integrity = new IntegrityRegistry();
  for (let i = 0; i < 4095; i++) integrity.add(`/${i}.js`);
  expect(integrity.isFull).toBe(false);
  for (const url of ['/last.js', '/beyond.js']) integrity.add(url);
  expect(integrity.isFull).toBe(true);
  expect(integrity.has('/0.js')).toBe(true);
  expect(integrity.has('/beyond.js')).toBe(false);
});
