export { forkDiskHelper, type StartDiskHelper } from './worker/helper-process.js';
export { Folders } from './folders.js';
