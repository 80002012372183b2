/** The headers with which a browser asks for each kind of thing. */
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

/** Gives a test's app a path that answers with these headers and this body. */
export function addRoute(app, headers, body = '', status = 200) {
  const path = `/answer-${Object.keys(app.routes).length}`;
  app.routes[path] = (_, res) => res.writeHead(status, headers).end(body);
  return path;
}
