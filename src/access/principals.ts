import type { Principal } from '../http/index.js';
import type { Credentials } from './credentials.js';
import type { Devices, DeviceSession } from './devices.js';

/** From a device's session: one of the owner's, unless it is a `GuestPass`. */
export class DevicePrincipal implements Principal {
  constructor(
    readonly ticket: DeviceSession,
    protected readonly devices: Devices,
  ) {}

  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- a guest's pass looks at it
  canAccess(_shareId: string): boolean {
    return true;
  }

  isLive(): boolean {
    return this.devices.isLive(this.ticket.device);
  }
}

/** From a guest's session. What it opens is looked up each time, so it shrinks as each invitation ends. */
export class GuestPrincipal extends DevicePrincipal {
  readonly isGuest = true;

  override canAccess(shareId: string): boolean {
    return this.#isInvited(shareId, false);
  }

  mayUpload(shareId: string): boolean {
    return this.#isInvited(shareId, true);
  }

  /** For one request: it ends with the right that the request rests on, though other invitations go on. */
  narrowedTo(shareId: string, isUpload: boolean): Principal {
    return {
      isGuest: true,
      canAccess: (id) => id === shareId,
      isLive: () => this.isLive() && this.#isInvited(shareId, isUpload),
    };
  }

  #isInvited(shareId: string, toUpload: boolean): boolean {
    const invitations = this.devices.invitationsOf(this.ticket.device);
    return invitations.some((one) => one.shareId === shareId && (one.uploads || !toUpload));
  }
}

export function principalFor(ticket: DeviceSession, devices: Devices): DevicePrincipal {
  return ticket.device.via === 'guest'
    ? new GuestPrincipal(ticket, devices)
    : new DevicePrincipal(ticket, devices);
}

/** From the API token, at one revision of its file. */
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
