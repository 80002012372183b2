export { assertPortFree } from './bind.js';
export { Budget, OVER_BUDGET } from './budget.js';
export { Compression } from './compression/index.js';
export { Connection, ConnectionTracker, type Principal } from './connections.js';
export { Exchange, type ResponseFilter } from './exchange.js';
export { getHeader, type HeaderList, isFromBrowser, removeHeaders, toHeaderList } from './headers.js';
export { Http1Exchange, type MessageClasses } from './http1.js';
export {
  type FetchedResponse,
  type FetchOptions,
  type KeyPair,
  type Listener,
  openListener,
  type ShareSite,
  type Site,
} from './listener.js';
export { isNavigation, type PageContent, PageRenderer, securityHeaders } from './pages.js';
export { RoundRobinQueue, runFairly } from './scheduler.js';
export { readJsonBody } from './json-body.js';
