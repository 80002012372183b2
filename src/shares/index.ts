export type { DiscoveredServer } from './discovery.js';
export type { FailureView } from './failures.js';
export type { ShareHost } from './share-listeners.js';
export { Shares } from './shares.js';
export type { PortRequestView, AddShareInput, ShareView } from './views.js';
