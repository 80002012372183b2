// What adapting adds to the time that a 100 KiB page takes, against the same page from a share with --raw.
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { BROWSER_HEADERS } from '../test/support/browser-requests.js';
import { serve } from '../test/support/instance.js';
import { startApp } from '../test/support/upstream.js';
import { timed } from './measure.js';
import { median, percentile, printTable, verdict } from './report.js';

const ROUNDS = 500;
const WARM_UP = 50;
const MAX_ADDED_MS = 5;

const row = (root) =>
  `<li class="item"><a href="${root}/items/42?tab=1" title="An item"><img src="${root}/a.png" alt="" width="40"></a>` +
  '<span class="name">Bread</span> <p>Baked this morning, from wheat and rye.</p></li>\n';

const pageOf = (part) =>
  `<!doctype html><html><head><title>Shop</title></head><body>${part.repeat(Math.ceil(102_400 / part.length))}</body></html>`;

const PAGES = {
  'Markup that names no port': pageOf(row('')),
  'Markup that names a port in every link and image': pageOf(row('http://localhost:8000')),
  'Inline scripts': pageOf(`<script>self.data.push(${JSON.stringify(row('').repeat(10))})</script>`),
};

export default async function () {
  let page;
  const routes = { '/': (_, res) => res.setHeader('content-type', 'text/html; charset=utf-8').end(page) };
  const server = await serve();
  const app = await startApp({ routes });
  const phone = await server.pair();
  const getter = async (...flags) => {
    const session = phone
      .at((await server.share(app.port, ...flags)).url)
      .http2({ settings: { initialWindowSize: 2 ** 22 } });
    await once(session, 'connect');
    session.setLocalWindowSize(2 ** 24);
    return () => buffer(session.request({ ':path': '/', cookie: phone.cookie, ...BROWSER_HEADERS.page }));
  };
  const raw = await getter('--raw');
  const adapted = await getter('--with', '8000');
  const rows = [];
  for (const [name, text] of Object.entries(PAGES)) {
    page = text;
    if (String(await raw()) !== text || !(await adapted()).includes('data-porchlight'))
      throw new Error('The two shares do not differ as they should.');
    const rounds = [];
    for (let round = -WARM_UP; round < ROUNDS; round++) {
      const times = [await timed(raw), await timed(adapted)];
      if (round >= 0) rounds.push(times);
    }
    const added = rounds.map(([rawMs, adaptedMs]) => adaptedMs - rawMs);
    const figures = [median(rounds.map(([rawMs]) => rawMs)), median(added), percentile(added, 0.9)];
    rows.push([name, ...figures.map((ms) => ms.toFixed(1)), verdict(median(added) <= MAX_ADDED_MS)]);
  }
  printTable(['A 100 KiB page', 'Raw, ms', 'Added, ms', 'Added at p90', 'Target'], rows);
}
