import { startService } from './service.js';
import { until } from './tools.js';
import { startApp } from './upstream.js';

export const REPORT_PATH = '/.porchlight/console';

/** A report as the page's script sends it. An event needs only its `text`. */
export function pageReport(events, more) {
  const filled = events.map((event) => ({ type: 'log', count: 1, ageMs: 0, ...event }));
  return { page: '/', loadId: String(Math.random()), dropped: 0, scripts: [], events: filled, ...more };
}

/** A route that always sends `body`. */
export const fixed = (type, body, headers) => (_, res) =>
  res.writeHead(200, { 'content-type': type, ...headers }).end(body);

/** An app that is shared as "shop", and a paired device called "Pixel". */
export async function startInspectedApp({ routes, ...shareOptions } = {}) {
  const [server, app] = [await startService(), await startApp({ routes })];
  const share = await server.addShare({ target: String(app.port), name: 'shop', ...shareOptions });
  const phone = (await server.pair('Pixel')).at(share.url);
  const entries = async () => (await server.call('logs.read', { name: 'shop' })).entries;
  return {
    server,
    app,
    share,
    phone,
    entries,
    /** Waits for the first entry that `matches` accepts. */
    entry: (matches) => until(async () => (await entries()).find(matches), `an entry for which ${matches}`),
    async report(events, more) {
      const { status, text } = await phone.post(REPORT_PATH, pageReport(events, more));
      if (status !== 204) throw new Error(`The report got ${status}: ${text}`);
    },
  };
}
