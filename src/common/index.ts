export { rateLimitKey, httpsOrigin, isLoopback, isWildcardAddress } from './addresses.js';
export {
  errorCode,
  ignore,
  PorchlightError,
  type Problem,
  toProblem,
  createWarning,
  type Warning,
} from './errors.js';
export {
  ACTIVITY_KINDS,
  type ActivityEvent,
  type Notice,
  type Notify,
  type ReportActivity,
} from './events.js';
export { LIMITS } from './limits.js';
export { SerialQueue } from './serial-queue.js';
export { commandHtml, sanitizeName, escapeHtml, MAX_NAME_LENGTH, sanitizeText } from './text.js';
