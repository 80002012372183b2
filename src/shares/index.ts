export type { DiscoveredServer } from './discovery.js';
export type { PortRequestView } from './port-requests.js';
export type { AddShareInput, RebindGuests } from './share-editor.js';
export type { ShareHost } from './share-listeners.js';
export type { ShareView } from './share-view.js';
export { Shares } from './shares.js';
