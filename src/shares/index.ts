export type { DiscoveredServer } from './discovery.js';
export type { FailureView } from './failures.js';
export type { PortRequestView } from './port-requests.js';
export type { AddShareInput } from './share-editor.js';
export type { ShareHost } from './share-listeners.js';
export type { ShareView } from './share-registry.js';
export { Shares } from './shares.js';
