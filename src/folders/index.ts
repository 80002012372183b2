export { forkDiskWorker, type StartDiskWorker } from './worker/disk-worker.js';
export { Folders } from './folders.js';
