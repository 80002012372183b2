export { Compression } from './compression/index.js';
export { Connection } from './connection.js';
export { Connections } from './connections.js';
export {
  Exchange,
  headerLines,
  headerList,
  type HeaderList,
  type ResponseFilter,
  Http1Exchange,
} from './exchange.js';
export { isFromBrowser, valueOf } from './headers.js';
export { type Listener, openListener, tryPort } from './listener.js';
export { isNavigation, type Page, Pages, securityHeaders } from './pages.js';
export type { Pass } from './pass.js';
export type { MessageClasses } from './protocols.js';
export type { ShareSite, Site } from './site.js';
export { keepTicksFast } from './ticks.js';
export type { KeyPair } from './tls-options.js';
