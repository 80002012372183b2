import type { ReportActivity } from '../common/index.js';
import type { Credentials } from './credentials.js';
import type { DeviceFile } from './device-file.js';
import { Devices } from './devices.js';
import { Invitations } from './invitations.js';
import { Ledger } from './ledger.js';

interface RosterOptions {
  file: DeviceFile;
  credentials: Credentials;
  report: ReportActivity;
  now: () => number;
}

/** The devices and the invitations, which are saved as one. Throws if their file is damaged. */
export class Roster {
  readonly ledger: Ledger;
  readonly invitations: Invitations;
  readonly devices: Devices;
  readonly #file: DeviceFile;
  /** What the file held when it was last read or written. */
  #onDisk: { digest: string }[];

  constructor({ file, ...options }: RosterOptions) {
    const saved = file.load();
    const ledger = (this.ledger = new Ledger(() => this.#write(), options.now));
    const invitations = (this.invitations = new Invitations({
      ...options,
      ledger,
      saved: saved.invitations,
    }));
    this.devices = new Devices({ ...options, ledger, invitations, saved: saved.devices });
    this.#file = file;
    this.#onDisk = [...saved.devices, ...saved.invitations];
  }

  /** For a server that is starting. What the last run did not store ends here. */
  useKey(key: Buffer | undefined): void {
    const { ledger } = this;
    this.#endWhere((entry) => !ledger.isStored(entry), 'ended with its run');
    ledger.stores = key !== undefined;
    this.devices.useKey(key);
  }

  /** `what` follows each name in the activity log. Throws if the change did not reach the disk. */
  revokeAll(what: string): void {
    this.#endWhere(() => true, what);
    this.ledger.saveRevocations();
  }

  /** Ends what has run out or was taken off the list by hand, and saves what is due. */
  tidy(isClosing = false): void {
    this.#followEdit();
    // The time of saving is what a later run measures a link's rest from.
    if (this.invitations.list().length > 0 && isClosing) this.ledger.hasUnsavedVisit = true;
    this.devices.held();
    // A visit is no reason to write over a file that somebody may be in the middle of saving.
    this.ledger.tidy(this.#file.problem ? 'not yet' : isClosing ? 'now' : 'when due');
  }

  /** An edit only ever takes away. */
  #followEdit(): void {
    const left = this.#file.afterEdit();
    if (!left) return;
    const kept = new Set([...left.devices, ...left.invitations].map(({ digest }) => digest));
    const gone = new Set(this.#onDisk.map(({ digest }) => digest).filter((digest) => !kept.has(digest)));
    this.#endWhere(({ digest }) => gone.has(digest), 'was ended: it is gone from the list on disk');
  }

  #endWhere(isOver: (entry: { digest: string }) => boolean, what: string): void {
    for (const device of this.devices.held().filter(isOver)) this.devices.end(device, what);
    for (const invitation of this.invitations.list().filter(isOver)) this.invitations.end(invitation, what);
  }

  #write(): void {
    this.#followEdit();
    const invitations = this.invitations.list().filter(this.ledger.isStored);
    const devices = this.devices.held().filter(this.ledger.isStored);
    this.#file.save({ devices, invitations });
    this.#onDisk = [...devices, ...invitations];
  }
}
