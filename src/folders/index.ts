export { forkDiskWorker, type StartDiskWorker } from './worker/disk-worker.js';
export { Folders } from './folders.js';
export type { StartImageWorker } from './images/protocol.js';
export { forkImageWorker } from './images/worker-pool.js';
