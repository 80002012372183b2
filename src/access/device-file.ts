// The records that `devices.json` holds, and their stored form.
import * as v from 'valibot';
import type { SignInMethod } from './credentials.js';
import { Deadline } from './links.js';

export const DEVICE_FILE = 'devices.json';

/** A signed-in browser or program. */
export interface Device {
  readonly id: string;
  /** The digest of the session's secret. */
  readonly digest: string;
  name: string;
  readonly via: SignInMethod;
  /** The revision of the API token or password that it signed in with. Paired devices and guests have none. */
  readonly credential?: string;
  /** For a guest, the ids of its invitations. */
  invitations?: readonly string[];
  address: string;
  readonly createdAt: number;
  lastSeenAt: number;
  expiresAt: number;
}

/** What a guest link grants. */
export interface Invitation {
  readonly id: string;
  /** An id, because a later share may reuse the name or the port. */
  readonly shareId: string;
  /** The share's last known name, for the activity log once the share is gone. */
  shareName?: string;
  /** A digest of what the share served when the link was made. Earlier formats have none. */
  target?: string;
  readonly uploads: boolean;
  /** The guest may add files, and read nothing. */
  readonly uploadsOnly?: boolean;
  /** The front door's origin and the pin, as they are written in the link. Earlier formats have neither. */
  readonly url?: string;
  readonly pin?: string;
  /** The digest of the link's secret. */
  readonly digest: string;
  readonly deadline: Deadline;
}

/** A device as commands and the panel show it. */
export interface DeviceView extends Pick<Device, 'id' | 'name' | 'via' | 'address'> {
  createdAt: string;
  lastSeenAt: string;
  expiresAt: string;
}

export interface DeviceRecords {
  devices: Device[];
  invitations: Invitation[];
}

const TimeSchema = v.pipe(v.string(), v.isoTimestamp(), v.transform(Date.parse), v.finite());

const DeviceSchema = v.object({
  id: v.string(),
  name: v.string(),
  via: v.picklist(['pairing', 'password', 'token', 'guest']),
  address: v.string(),
  createdAt: TimeSchema,
  lastSeenAt: TimeSchema,
  expiresAt: TimeSchema,
  digest: v.string(),
  credential: v.optional(v.string()),
  invitations: v.optional(v.array(v.string())),
});

const InvitationSchema = v.object({
  id: v.string(),
  shareId: v.string(),
  shareName: v.optional(v.string()),
  target: v.optional(v.string()),
  uploads: v.boolean(),
  uploadsOnly: v.optional(v.boolean()),
  url: v.optional(v.string()),
  pin: v.optional(v.string()),
  digest: v.string(),
  expiresAt: TimeSchema,
  /** Stored so that setting the clock back between two runs does not extend the link. */
  savedAt: TimeSchema,
});

export const DeviceFileSchema = v.object({
  devices: v.array(DeviceSchema),
  invitations: v.optional(v.array(InvitationSchema), []),
});

const toIso = (time: number): string => new Date(time).toISOString();

export function toDeviceView(device: Device): DeviceView {
  const { id, name, via, address, createdAt, lastSeenAt, expiresAt } = device;
  return {
    id,
    name,
    via,
    address,
    createdAt: toIso(createdAt),
    lastSeenAt: toIso(lastSeenAt),
    expiresAt: toIso(expiresAt),
  };
}

/** Returns copies, because the parsed file is cached and devices are changed in place. */
export function fromStoredForm(
  stored: v.InferOutput<typeof DeviceFileSchema> | undefined,
  now: () => number,
): DeviceRecords {
  const { devices = [], invitations = [] } = stored ?? {};
  return {
    devices: devices.map((device) => ({ ...device })),
    invitations: invitations.map(({ expiresAt, savedAt, ...invitation }) => ({
      ...invitation,
      deadline: new Deadline(expiresAt, now, savedAt),
    })),
  };
}

export function toStoredForm({ devices, invitations }: DeviceRecords, savedAt: number): object {
  return {
    devices: devices.map((device) => {
      const { digest, credential, invitations: ids } = device;
      return { ...toDeviceView(device), digest, credential, invitations: ids };
    }),
    invitations: invitations.map(({ deadline, ...invitation }) => ({
      ...invitation,
      expiresAt: toIso(deadline.at),
      savedAt: toIso(savedAt),
    })),
  };
}
