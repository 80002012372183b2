/** The request headers that a browser sends for each kind of resource. */
const fetchMetadata = (dest, mode, accept) => ({
  'sec-fetch-site': 'same-origin',
  'sec-fetch-dest': dest,
  'sec-fetch-mode': mode,
  accept,
});

export const BROWSER_HEADERS = {
  page: fetchMetadata('document', 'navigate', 'text/html,application/xhtml+xml,*/*;q=0.8'),
  fetch: fetchMetadata('empty', 'cors', '*/*'),
  style: fetchMetadata('style', 'no-cors', 'text/css,*/*;q=0.1'),
  module: fetchMetadata('script', 'cors', '*/*'),
  worker: fetchMetadata('worker', 'same-origin', '*/*'),
  manifest: fetchMetadata('manifest', 'cors', '*/*'),
};

/** A page without the elements that Porchlight added. */
export const withoutInjectedScripts = (html) => html.replace(/<script data-porchlight=.*?<\/script>/gs, '');

/** Adds a route with a fixed response to a test's app, and returns its path. */
export function addRoute(app, headers, body = '', status = 200) {
  const path = `/route-${Object.keys(app.routes).length}`;
  app.routes[path] = (_, res) => res.writeHead(status, headers).end(body);
  return path;
}
