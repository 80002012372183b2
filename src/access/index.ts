export { AccessControl, type AuthHandlers } from './access-control.js';
export type { DeviceView } from './device-file.js';
export { isPorchlightCookie } from './sessions.js';
export { Gate, TOKEN_HEADER } from './gate.js';
export type { InvitationView } from './guest-links.js';
export type { LinkTarget } from './links.js';
export type { PairingLink } from './pairing.js';
export type { SignInResult } from './sign-in.js';
export { isUploadOnlyGuest } from './principals.js';
