// The public API of `porchlight/auth`. Nothing may be removed or renamed here.
export { DEFAULT_HASH_COST, type HashCost, type HashOptions } from './argon.js';
export { BootstrapStore, type BootstrapStoreOptions, type BootstrapToken } from './bootstrap.js';
export {
  type CookieClaims,
  CookieSigner,
  type CookieSignerOptions,
  DEFAULT_COOKIE_TTL_MS,
} from './cookie.js';
export { AuthError, type AuthErrorCode } from './errors.js';
export { Limiter, type LimiterAnswer, type LimiterOptions } from './limiter.js';
export {
  bearerAuth,
  bearerOrCookieAuth,
  bootstrapHandler,
  type Caller,
  callerOf,
  type Handler,
  loginHandler,
  type Middleware,
  sessionAuth,
  setCaller,
  staticTokenAuth,
} from './middleware.js';
export { hashPassword, type PasswordHash, verifyPassword } from './password.js';
export { defaultTokenPath, defaultUserPath } from './paths.js';
export {
  DEFAULT_SESSION_TTL_MS,
  type NewSessionOptions,
  type Session,
  SessionStore,
  type SessionStoreOptions,
} from './sessions.js';
export { hashToken, newToken, readHashFile, verifyTokenHash, writeHashFile } from './token.js';
export { deleteUser, loadUser, saveUser, type User, userExists, verifyUser } from './user.js';
export { HashFileVerifier, PlainVerifier, type Verifier } from './verifiers.js';
