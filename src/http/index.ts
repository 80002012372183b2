export { Compression } from './compression/index.js';
export { Connection } from './connection.js';
export { ConnectionTracker } from './connection-tracker.js';
export {
  Exchange,
  serializeHeaders,
  toHeaderList,
  type HeaderList,
  type ResponseFilter,
  Http1Exchange,
} from './exchange.js';
export { isFromBrowser, getHeader } from './headers.js';
export { type Listener, openListener, assertPortFree } from './listener.js';
export { isNavigation, type PageContent, PageRenderer, securityHeaders } from './pages.js';
export type { Principal } from './principal.js';
export type { MessageClasses } from './protocols.js';
export type { ShareSite, Site } from './site.js';
export { keepTicksFast } from './ticks.js';
export type { KeyPair } from './tls-options.js';
