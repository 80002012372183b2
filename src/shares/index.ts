export type { Discovered } from './discovery.js';
export type { FailureView } from './failures.js';
export type { Doorway } from './open-shares.js';
export { Shares } from './shares.js';
export type { QuestionView, ShareRequest, ShareView } from './views.js';
