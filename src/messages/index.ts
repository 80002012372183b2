export type { Message } from './message.js';
export { receiveMessage } from './route.js';
export { MessageStore, type MessageSummary } from './store.js';
