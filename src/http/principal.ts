/** What the gate gives a request that gets in: who it is from, and which shares that opens. */
export interface Principal {
  readonly isGuest?: true;
  canAccess(shareId: string): boolean;
  /** False once the credential behind it has ended. */
  isLive(): boolean;
}
