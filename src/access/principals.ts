// The three kinds of authenticated visitor. None caches its rights, so each reflects a revocation at once.
import type { Principal } from '../http/index.js';
import type { Credentials } from './credentials.js';
import type { DeviceStore } from './device-store.js';
import type { DeviceSession } from './sessions.js';

/** One of the owner's devices. */
export class DevicePrincipal implements Principal {
  constructor(
    readonly session: DeviceSession,
    private readonly devices: DeviceStore,
  ) {}

  canAccess(): boolean {
    return true;
  }

  isLive(): boolean {
    return this.devices.isLive(this.session.device);
  }
}

/** A guest's device. It can access the shares of those of its invitations that have not ended. */
export class GuestPrincipal implements Principal {
  readonly isGuest = true;

  constructor(
    readonly session: DeviceSession,
    private readonly devices: DeviceStore,
  ) {}

  canAccess(shareId: string): boolean {
    return this.#isInvited(shareId, false);
  }

  mayUpload(shareId: string): boolean {
    return this.#isInvited(shareId, true);
  }

  isLive(): boolean {
    return this.devices.isLive(this.session.device);
  }

  /** A principal for one request. It ends with the right that the request needs, even if other invitations remain. */
  narrowedTo(shareId: string, isUpload: boolean): Principal {
    return {
      isGuest: true,
      canAccess: (id) => id === shareId,
      isLive: () => this.isLive() && this.#isInvited(shareId, isUpload),
    };
  }

  #isInvited(shareId: string, toUpload: boolean): boolean {
    const invitations = this.devices.invitationsOf(this.session.device);
    return invitations.some(
      (invitation) => invitation.shareId === shareId && (invitation.uploads || !toUpload),
    );
  }
}

/** The holder of the API token, at one revision of the token's file. */
export class TokenPrincipal implements Principal {
  constructor(
    readonly revision: string,
    private readonly credentials: Credentials,
  ) {}

  canAccess(): boolean {
    return true;
  }

  isLive(): boolean {
    return this.revision === this.credentials.token.revision();
  }
}

export type SessionPrincipal = DevicePrincipal | GuestPrincipal;

export function principalFor(session: DeviceSession, devices: DeviceStore): SessionPrincipal {
  return new (session.device.via === 'guest' ? GuestPrincipal : DevicePrincipal)(session, devices);
}
