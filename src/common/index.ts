export { addressGroup, httpsOrigin, isLoopback, isWildcard } from './addresses.js';
export { errorCode, ignore, PorchlightError, type Problem, toProblem, warn, type Warning } from './errors.js';
export { ACTIVITY_KINDS, type ActivityEvent, type Notice, type Notify, type Report } from './events.js';
export { LIMITS } from './limits.js';
export { SerialQueue } from './serial-queue.js';
export { cleanName, escapeHtml, MAX_NAME_LENGTH, printable } from './text.js';
