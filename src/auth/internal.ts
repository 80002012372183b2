// What the rest of Porchlight imports from this library. Unlike `index.ts`, this is not a public API.
export { CookieSigner, DEFAULT_COOKIE_TTL_MS, splitCookie } from './cookie.js';
export { digestOf, secretsEqual, constantTimeEqual } from './digest.js';
export { AuthError } from './errors.js';
export { Limiter } from './limiter.js';
export { hashPassword } from './password.js';
export { defaultHome, defaultTokenPath, defaultUserPath } from './paths.js';
export {
  CROSS_ORIGIN,
  INVALID_LINK,
  type Refusal,
  refusalFor,
  refusalHeaders,
  refusalJson,
  UNAUTHORIZED,
} from './refusal.js';
export { bearerToken, isOwnOrigin, readSignInBody, requireString } from './requests.js';
export { DEFAULT_SESSION_TTL_MS } from './sessions.js';
export { newToken } from './token.js';
export { deleteUser, parseUser, saveUser, type User, verifyUser } from './user.js';
export { HashFileVerifier, parseHashFile } from './verifiers.js';
