const SECOND = 1000;
const MINUTE = 60 * SECOND;

/** The limits that several folders share. Budgets stand beside the work that they limit. See `docs/limits.md`. */
export const LIMITS = {
  headerBytes: 64 * 1024,
  headerCount: 512,
  /** For the TLS handshake and the headers together, and for each later request, until one gets in. */
  strangerMs: 10 * SECOND,
  idleMs: 2 * MINUTE,
  silentUploadMs: 5 * MINUTE,
  connectionsPerAddress: 512,
  connections: 2048,
  guestConnections: 1024,
  unreadRefusals: 2048,
  /** Twice what Chromium opens, since Node 24 counts cancelled streams until it has read the whole packet. */
  http2Streams: 512,
  http2SessionMegabytes: 128,
  http2ResetBurst: 10_000,
  http2ResetsPerSecond: 1000,
  attemptsPerAddress: 5,
  passwordGuessesInAll: 30,
  attemptWindowMs: MINUTE,
  wrongCodes: 20,
  devices: 256,
  guestLinks: 64,
  guestsForALink: 32,
  guestSignInsForALink: 64,
  shortestGuestLinkMs: 5 * MINUTE,
  longestGuestLinkMs: 7 * 24 * 60 * MINUTE,
  shares: 32,
  companions: 16,
} as const;
