import { expect, it } from 'vitest';
import { fixed, startInspectedApp } from '../../support/inspector.js';
import { startApp } from '../../support/upstream.js';

const MAP = JSON.stringify({ version: 3, sources: ['../src/Cart.tsx'], names: [], mappings: 'AAyCA' });
const script = (reference) => fixed('text/javascript', `pay();\n//# sourceMappingURL=${reference}\n`);

/** Reports an error at the start of `url`, and returns where the log says it came from once maps had their chance. */
async function reportAt({ share, report, entry }, url, expected, more) {
  const text = String(Math.random());
  await report([{ type: 'uncaught', text, stack: `pay@${new URL(url, share.url).href}:1:1` }], more);
  await entry((one) => one.text === text && one.source === expected);
}

it('reads a map that is inline, beside the script, named by a header or served by a companion', async () => {
  const api = await startApp({
    routes: {
      '/lib/a.js': script('/maps/a.map'),
      '/lib/b.js': script('../maps/a.map'),
      '/maps/a.map': fixed('application/json', MAP),
    },
  });
  const setup = await startInspectedApp({
    with: [api.port],
    routes: {
      '/js/inline.js': script(`data:application/json;base64,${btoa(MAP)}`),
      '/js/escaped.js': script(`data:application/json,${encodeURIComponent(MAP)}`),
      '/js/beside.js': script('beside.js.map'),
      '/js/beside.js.map': fixed('application/json', `)]}'\n${MAP}`),
      '/js/header.js': fixed('text/javascript', 'pay();', { sourcemap: '/js/beside.js.map' }),
      '/js/foreign.js': script(`http://127.0.0.2:${api.port}/maps/a.map`),
      '/js/absolute.js': script(`http://localhost:${api.port}/maps/a.map`),
    },
  });
  for (const name of ['inline', 'escaped', 'beside', 'header', 'absolute'])
    await reportAt(setup, `/js/${name}.js?t=1`, 'src/Cart.tsx:42');
  for (const name of ['a', 'b'])
    await reportAt(setup, `/.porchlight/port/${api.port}/lib/${name}.js`, 'src/Cart.tsx:42');
  const before = api.seen.length;
  await reportAt(setup, '/js/foreign.js', 'js/foreign.js:1');
  expect(api.seen, "a companion's port on another host").toHaveLength(before);
});

it('fetches no script or map from a port that is not allowed, or from another host', async () => {
  const other = await startApp({
    routes: { '/a.js': script('a.map'), '/a.map': fixed('application/json', MAP) },
  });
  const references = [
    `http://localhost:${other.port}/a.map`,
    `//127.0.0.1:${other.port}/a.map`,
    `/.porchlight/port/${other.port}/a.map`,
    `http://127.0.0.2:${other.port}/a.map`,
    'file:///a.map',
    'http://[',
  ];
  const routes = Object.fromEntries(references.map((reference, i) => [`/${i}.js`, script(reference)]));
  const setup = await startInspectedApp({ routes });
  for (const i of references.keys()) await reportAt(setup, `/${i}.js`, `${i}.js:1`);
  await reportAt(setup, `/.porchlight/port/${other.port}/a.js`, 'a.js:1');
  await reportAt(setup, `http://127.0.0.1:${other.port}/a.js`, `http://127.0.0.1:${other.port}/a.js:1`);
  expect(other.seen).toEqual([]);
  expect(setup.app.seen.map(({ req }) => req.url)).toEqual(Object.keys(routes));
  expect((await setup.server.call('state')).questions).toEqual([]);
});

it('does not request the page again for an inline script', async () => {
  const setup = await startInspectedApp();
  await reportAt(setup, '/confirm?token=secret', 'confirm:1', { page: '/confirm' });
  expect(setup.app.seen).toEqual([]);
  expect(JSON.stringify(await setup.entries())).not.toContain('secret');
});
