// The kinds of authenticated visitor. None caches its rights, so each reflects a revocation at once.
import type { Principal } from '../http/index.js';
import { type Credentials, tokenIdOf } from './credentials.js';
import type { Invitation } from './device-file.js';
import type { DeviceStore } from './device-store.js';
import type { DeviceSession } from './sessions.js';

/** Starts the `visitorId` of the API token. Any other `visitorId` is a device's id. */
export const TOKEN_VISITOR_PREFIX = 'token:';

type GuestRight = 'read' | 'upload';

export function grantsRight(invitation: Invitation, shareId: string, right: GuestRight): boolean {
  return (
    invitation.shareId === shareId && (right === 'upload' ? invitation.uploads : !invitation.uploadsOnly)
  );
}

/** A visitor with a session: one of the owner's devices, or a guest. */
export abstract class SessionPrincipal implements Principal {
  constructor(
    readonly session: DeviceSession,
    protected readonly devices: DeviceStore,
  ) {}

  get visitorId(): string {
    return this.session.device.id;
  }

  get deviceName(): string {
    return this.session.device.name;
  }

  abstract canAccess(shareId: string): boolean;

  isLive(): boolean {
    return this.devices.isLive(this.session.device);
  }
}

class OwnerPrincipal extends SessionPrincipal {
  canAccess(): boolean {
    return true;
  }
}

/** A guest's device. It can access the shares of those of its invitations that have not ended. */
export class GuestPrincipal extends SessionPrincipal {
  readonly isGuest = true;

  canAccess(shareId: string): boolean {
    return this.hasRight(shareId, 'read') || this.hasRight(shareId, 'upload');
  }

  hasRight(shareId: string, right: GuestRight): boolean {
    const invitations = this.devices.invitationsOf(this.session.device);
    return invitations.some((invitation) => grantsRight(invitation, shareId, right));
  }

  /** Whether one of its invitations has ended while others remain. */
  get hasLostInvitation(): boolean {
    const { device } = this.session;
    return this.devices.invitationsOf(device).length !== device.invitations?.length;
  }

  /** A principal for one request. It ends with the right that the request needs, even if other invitations remain. */
  narrowedTo(shareId: string, right: GuestRight): Principal {
    return {
      isGuest: true,
      visitorId: this.visitorId,
      deviceName: this.deviceName,
      canAccess: (id) => id === shareId,
      isLive: () => this.isLive() && this.hasRight(shareId, right),
    };
  }
}

/** The holder of the API token, at one revision of the token's file. */
export class TokenPrincipal implements Principal {
  readonly visitorId: string;
  readonly deviceName = 'API token';

  constructor(
    readonly revision: string,
    private readonly credentials: Credentials,
  ) {
    this.visitorId = TOKEN_VISITOR_PREFIX + tokenIdOf(revision);
  }

  canAccess(): boolean {
    return true;
  }

  isLive(): boolean {
    return this.revision === this.credentials.token.revision();
  }
}

export function principalFor(session: DeviceSession, devices: DeviceStore): SessionPrincipal {
  return new (session.device.via === 'guest' ? GuestPrincipal : OwnerPrincipal)(session, devices);
}

export function isUploadOnlyGuest(principal: Principal | undefined, shareId: string): boolean {
  return principal instanceof GuestPrincipal && !principal.hasRight(shareId, 'read');
}
