export type { LogEntry } from './entries.js';
export { Inspector } from './inspector.js';
