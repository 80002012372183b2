import * as v from 'valibot';
import { PorchlightError, type Problem, toProblem } from '../common/index.js';
import { type Home, StoredFile } from '../store/index.js';
import { Deadline } from './deadline.js';
import type { Device } from './devices.js';
import type { Invitation } from './invitations.js';

export const DEVICE_FILE = 'devices.json';

const Time = v.pipe(v.string(), v.isoTimestamp(), v.transform(Date.parse), v.finite());

const SavedDevice = v.object({
  id: v.string(),
  name: v.string(),
  via: v.picklist(['pairing', 'password', 'token', 'guest']),
  address: v.string(),
  createdAt: Time,
  lastSeenAt: Time,
  expiresAt: Time,
  digest: v.string(),
  credential: v.optional(v.string()),
  invitations: v.optional(v.array(v.string())),
});

const SavedInvitation = v.object({
  id: v.string(),
  shareId: v.string(),
  uploads: v.boolean(),
  digest: v.string(),
  expiresAt: Time,
  /** So that a clock which is set back between two runs adds nothing to what was left. */
  savedAt: Time,
});

const Contents = v.object({
  devices: v.array(SavedDevice),
  invitations: v.optional(v.array(SavedInvitation), []),
});

export interface Entries {
  devices: Device[];
  invitations: Invitation[];
}

/** A device as commands and the panel show it. */
export interface DeviceView extends Pick<Device, 'id' | 'name' | 'via' | 'address'> {
  createdAt: string;
  lastSeenAt: string;
  expiresAt: string;
}

const iso = (time: number): string => new Date(time).toISOString();

export function toDeviceView({
  id,
  name,
  via,
  address,
  createdAt,
  lastSeenAt,
  expiresAt,
}: Device): DeviceView {
  return {
    id,
    name,
    via,
    address,
    createdAt: iso(createdAt),
    lastSeenAt: iso(lastSeenAt),
    expiresAt: iso(expiresAt),
  };
}

/** The devices and invitations on disk. It notices when someone else has changed them. */
export class DeviceFile {
  /** It was changed into something that cannot be read. */
  problem: Problem | undefined;
  readonly #file: StoredFile<typeof Contents>;

  constructor(
    private readonly home: Home,
    private readonly now: () => number,
  ) {
    const remedy = 'Restore it, or delete it and pair the devices again.';
    this.#file = new StoredFile(home, DEVICE_FILE, Contents, remedy);
  }

  load(): Entries {
    const { devices = [], invitations = [] } = this.#file.read() ?? {};
    this.problem = undefined;
    return {
      devices: devices.map((device) => ({ ...device })),
      invitations: invitations.map(({ expiresAt, savedAt, ...invitation }) => ({
        ...invitation,
        deadline: new Deadline(expiresAt, this.now, savedAt),
      })),
    };
  }

  /** What is left, if the file was edited or deleted by hand. */
  afterEdit(): Entries | undefined {
    try {
      return this.#file.hasChanged() ? this.load() : undefined;
    } catch (error) {
      this.problem = toProblem(error);
      return undefined;
    }
  }

  /** A damaged file is kept as a copy, since it must not stand in the way of a revocation. */
  save({ devices, invitations }: Entries): void {
    const { home } = this;
    if (this.problem?.code === 'newer_format')
      throw new PorchlightError(this.problem.code, this.problem.message);
    if (this.problem) home.backUpDamagedFile(home.file(DEVICE_FILE));
    this.problem = undefined;
    this.#file.write({
      devices: devices.map((device) => {
        const { digest, credential, invitations: ids } = device;
        return { ...toDeviceView(device), digest, credential, invitations: ids };
      }),
      invitations: invitations.map(({ deadline, ...invitation }) => ({
        ...invitation,
        expiresAt: iso(deadline.at),
        savedAt: iso(this.now()),
      })),
    });
  }
}
