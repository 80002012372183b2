import { randomBytes } from 'node:crypto';
import { AuthError, DEFAULT_COOKIE_TTL_MS, DEFAULT_SESSION_TTL_MS, digestOf } from '../auth/internal.js';
import { LIMITS, PorchlightError, type Problem, type ReportActivity, toProblem } from '../common/index.js';
import { type Home, StoredFile } from '../store/index.js';
import type { Credentials, SignInMethod } from './credentials.js';
import {
  type Device,
  DEVICE_FILE,
  DeviceFileSchema,
  type DeviceRecords,
  fromStoredForm,
  type Invitation,
  toStoredForm,
} from './device-file.js';

interface DeviceStoreOptions {
  home: Home;
  credentials: Credentials;
  /** Whether the invitation's share now serves something other than what the guests were invited to. */
  isRepointed: (invitation: Invitation) => boolean;
  /** Called when a revocation has taken effect in memory, before it is saved. */
  onRevoke: () => void;
  report: ReportActivity;
  now: () => number;
}

export type NewDevice = Pick<Device, 'name' | 'via' | 'credential' | 'invitations' | 'address'>;

type StoreEntry = Device | Invitation;

/** Starts a guest's session secret, so that the session is still known as a guest's after its device is gone. */
export const GUEST_SECRET_PREFIX = 'guest.';

const SAVE_VISITS_INTERVAL_MS = 60_000;

const SIGN_IN_TEXTS: Record<SignInMethod, string> = {
  pairing: 'paired',
  password: 'signed in with the password',
  token: 'signed in with the API token',
  guest: 'came in as a guest',
};

function newId(): string {
  return randomBytes(4).toString('hex');
}

function guestLinkName({ shareName }: Invitation): string {
  return shareName === undefined ? 'A guest link' : `A guest link to ${shareName}`;
}

function sessionTtlMs(via: SignInMethod): number {
  return via === 'token' ? DEFAULT_COOKIE_TTL_MS : DEFAULT_SESSION_TTL_MS;
}

/** Whether every request extends the device's session. */
export function hasSlidingExpiry({ via }: Device): boolean {
  return via === 'pairing' || via === 'password';
}

/**
 * The signed-in devices and the guest invitations, in memory and in `devices.json`.
 *
 * - A grant takes effect only once it is on disk. A revocation takes effect at once, whatever the disk does.
 * - Queries change nothing. They leave out what has ended, and `prune` then removes it for good.
 * - An expired device is refused and not listed, but is kept until its slot is needed: the clock may be wrong.
 *
 * A `reason` completes the entry's name in the activity log. Without one nothing is logged, as for the owner's
 * commands, which the command table logs.
 */
export class DeviceStore {
  readonly #file: StoredFile<typeof DeviceFileSchema>;
  /** By digest. */
  readonly #devices: Map<string, Device>;
  /** By id. */
  readonly #invitations: Map<string, Invitation>;
  /** Entries that were made under a temporary cookie key. They are never written to disk. */
  readonly #ephemeral = new WeakSet<StoreEntry>();
  #isPersistent = true;
  /** The entries that the file held when it was first read or last written. */
  #savedEntries: StoreEntry[];
  #savedAt: number;
  #fileProblem: Problem | undefined;
  /** The ids of the stored entries whose removal is not on disk yet. */
  readonly #unsavedRemovals = new Set<string>();
  #hasUnsavedVisit = false;
  #didSaveFail = false;

  /** Throws if the file is damaged. */
  constructor(private readonly options: DeviceStoreOptions) {
    const remedy = 'Restore it, or delete it and pair the devices again.';
    this.#file = new StoredFile(options.home, DEVICE_FILE, DeviceFileSchema, remedy);
    const { devices, invitations } = this.#read();
    this.#devices = new Map(devices.map((device) => [device.digest, device]));
    this.#invitations = new Map(invitations.map((invitation) => [invitation.id, invitation]));
    this.#savedEntries = [...devices, ...invitations];
    this.#savedAt = options.now();
  }

  // Queries

  /** Set while the file has been edited into something that cannot be read. */
  get fileProblem(): Problem | undefined {
    return this.#fileProblem;
  }

  /** Whether a revocation could not be saved. Every sweep tries again. */
  get hasUnsavedRevocation(): boolean {
    return this.#didSaveFail && this.#unsavedRemovals.size > 0;
  }

  isRemovalUnsaved(id: string): boolean {
    return this.#unsavedRemovals.has(id);
  }

  findBySecret(secret: string): Device | undefined {
    return this.#devices.get(digestOf(secret));
  }

  listWithExpired(): Device[] {
    return [...this.#devices.values()].filter((device) => this.#status(device) !== 'ended');
  }

  list(): Device[] {
    const now = this.options.now();
    return this.listWithExpired().filter(({ expiresAt }) => expiresAt > now);
  }

  /** The device that `list` would give for this id, without checking all the others. */
  findListed(id: string): Device | undefined {
    for (const device of this.#devices.values())
      if (device.id === id && this.#status(device) !== 'ended' && device.expiresAt > this.options.now())
        return device;
    return undefined;
  }

  isLive(device: Device): boolean {
    return this.#status(device) === 'valid' && device.expiresAt > this.options.now();
  }

  listInvitations(): Invitation[] {
    return [...this.#invitations.values()].filter((invitation) => this.#isValidInvitation(invitation));
  }

  get hasInvitations(): boolean {
    return this.#invitations.size > 0;
  }

  /** Includes those that count as repointed until they are bound again. */
  invitationsBoundTo(shareId: string, target: string): Invitation[] {
    return [...this.#invitations.values()].filter((one) => one.shareId === shareId && one.target === target);
  }

  /** A guest's invitations that have not ended. */
  invitationsOf(device: Device): Invitation[] {
    return this.#storedInvitationsOf(device).filter((invitation) => this.#isValidInvitation(invitation));
  }

  guestsOf({ id }: Invitation): Device[] {
    return [...this.#devices.values()].filter(({ invitations }) => invitations?.includes(id));
  }

  #storedInvitationsOf({ invitations = [] }: Device): Invitation[] {
    return invitations.flatMap((id) => this.#invitations.get(id) ?? []);
  }

  #isValidInvitation(invitation: Invitation): boolean {
    return !invitation.deadline.hasPassed() && !this.options.isRepointed(invitation);
  }

  /** A device is only suspended while its credential's file is damaged, as it briefly is under some editors. */
  #status(device: Device): 'valid' | 'suspended' | 'ended' {
    const { via, digest, credential } = device;
    if (this.#devices.get(digest) !== device) return 'ended';
    if (via === 'pairing') return 'valid';
    if (via === 'guest') return this.invitationsOf(device).length > 0 ? 'valid' : 'ended';
    const comparison = this.options.credentials.compare(via, credential);
    if (comparison === 'damaged') return 'suspended';
    return comparison === 'same' ? 'valid' : 'ended';
  }

  // Grants and edits. Each throws, and changes nothing, if it cannot be saved.

  /** Returns the session's secret, of which only a digest is kept. */
  add(details: NewDevice): { device: Device; secret: string } {
    const secret =
      (details.via === 'guest' ? GUEST_SECRET_PREFIX : '') + randomBytes(32).toString('base64url');
    const now = this.options.now();
    const expiresAt = now + sessionTtlMs(details.via);
    const device: Device = {
      ...details,
      id: newId(),
      digest: digestOf(secret),
      createdAt: now,
      lastSeenAt: now,
      expiresAt,
    };
    if (device.via !== 'guest') this.#evictIfFull();
    if (!this.#isPersistent) this.#ephemeral.add(device);
    this.#devices.set(device.digest, device);
    this.#commit(device, () => this.#devices.delete(device.digest));
    this.#reportSignIn(device);
    return { device, secret };
  }

  addInvitation(details: Omit<Invitation, 'id'>): Invitation {
    if (this.listInvitations().length >= LIMITS.guestLinks) {
      const message = `There can be ${LIMITS.guestLinks} guest links at most. Revoke one first.`;
      throw new PorchlightError('too_many_invitations', message);
    }
    const invitation = { id: newId(), ...details };
    if (!this.#isPersistent) this.#ephemeral.add(invitation);
    this.#invitations.set(invitation.id, invitation);
    this.#commit(invitation, () => this.#invitations.delete(invitation.id));
    return invitation;
  }

  /** Gives an existing guest one more invitation. */
  grantInvitation(guest: Device, { id }: Invitation): void {
    const before = this.invitationsOf(guest).map((invitation) => invitation.id);
    if (before.includes(id)) return;
    this.#update(guest, { invitations: [...before, id] });
    this.#reportSignIn(guest);
  }

  /** Restarts the device's lifetime, and returns when that lifetime ends. */
  refresh(device: Device): number {
    const expiresAt = this.options.now() + sessionTtlMs(device.via);
    this.#update(device, { expiresAt: Math.max(device.expiresAt, expiresAt) });
    return expiresAt;
  }

  rename(device: Device, name: string): void {
    this.#update(device, { name });
  }

  #update(device: Device, changes: Partial<Device>): void {
    const before = { ...device };
    Object.assign(device, changes);
    this.#commit(device, () => Object.assign(device, before));
  }

  #commit(entry: StoreEntry, rollBack: () => void): void {
    try {
      if (this.#ephemeral.has(entry)) this.prune();
      else this.#save();
    } catch (error) {
      rollBack();
      throw error;
    }
  }

  #reportSignIn({ name, via, address }: Device): void {
    this.options.report({ kind: 'sign-in', text: `${name} ${SIGN_IN_TEXTS[via]} from ${address}` });
  }

  /** Token sessions go first: a script that logs in over and over must not keep a phone out, and can log in again. */
  #evictIfFull(): void {
    const devices = this.listWithExpired().filter(({ via }) => via !== 'guest');
    if (devices.length < LIMITS.devices) return;
    const now = this.options.now();
    const leastRecentFirst = devices.sort((a, b) => a.lastSeenAt - b.lastSeenAt);
    const expired = leastRecentFirst.filter(({ expiresAt }) => expiresAt <= now);
    const unused = expired.find(({ via }) => via === 'token') ?? expired[0];
    if (unused) return this.#removeEntry(unused);
    const script = leastRecentFirst.find(({ via }) => via === 'token');
    if (script) return this.#removeEntry(script, 'was signed out to make room for another device');
    const message = `${LIMITS.devices} devices are signed in. Revoke one on the computer, then try again.`;
    throw new AuthError('too_many_sessions', message);
  }

  // Revocations. Each takes effect in memory first, and then throws if it cannot be saved.

  revoke(entries: StoreEntry[], reason?: string): void {
    this.remove(entries, reason);
    this.options.onRevoke();
    if (this.#unsavedRemovals.size > 0) this.#save();
  }

  revokeAll(reason?: string): void {
    this.revoke(this.#entries(), reason);
  }

  /** As `revoke`, but leaves the saving to the next sweep. */
  remove(entries: StoreEntry[], reason?: string): void {
    for (const entry of entries) this.#removeEntry(entry, reason);
  }

  #entries(): StoreEntry[] {
    return [...this.#devices.values(), ...this.#invitations.values()];
  }

  #removeEntry(entry: StoreEntry, reason?: string): void {
    if ('via' in entry) this.#devices.delete(entry.digest);
    else this.#invitations.delete(entry.id);
    if (!this.#ephemeral.has(entry)) this.#unsavedRemovals.add(entry.id);
    const name = 'via' in entry ? entry.name : guestLinkName(entry);
    if (reason) this.options.report({ kind: 'revocation', text: `${name} ${reason}` });
  }

  // Maintenance

  /** Call when the server starts. It ends the entries that the previous start did not store. */
  startRun(isPersistent: boolean): void {
    const ephemeral = this.#entries().filter((entry) => this.#ephemeral.has(entry));
    this.remove(ephemeral, 'ended with its run');
    this.#isPersistent = isPersistent;
  }

  /** Binds invitations to a target. If that cannot be saved now, it is saved with the next visits. */
  bindInvitations(invitations: Invitation[], target: string): void {
    for (const invitation of invitations) invitation.target = target;
    this.#hasUnsavedVisit = true;
    this.#trySave();
  }

  recordVisit(device: Device, address: string): void {
    const now = this.options.now();
    device.address = address;
    device.lastSeenAt = now;
    // The expiry never moves back: a visit while the clock is behind must not shorten the session.
    if (hasSlidingExpiry(device)) device.expiresAt = Math.max(device.expiresAt, now + DEFAULT_SESSION_TTL_MS);
    this.#hasUnsavedVisit = true;
  }

  /** Removes from memory all that has ended, so that neither the clock nor a restored file can revive it. */
  prune(): void {
    this.pruneInvitations();
    for (const device of this.#devices.values()) this.pruneDevice(device);
  }

  pruneInvitations(invitations: Iterable<Invitation> = this.#invitations.values()): void {
    for (const invitation of invitations) {
      invitation.deadline.syncClocks();
      if (invitation.deadline.hasPassed()) this.#removeEntry(invitation, 'has expired');
      else if (this.options.isRepointed(invitation))
        this.#removeEntry(invitation, 'ended because the share was pointed at something else');
    }
  }

  /** As `prune`, for one device. A guest's expiry becomes that of its last invitation. */
  pruneDevice(device: Device): void {
    const { via, digest } = device;
    if (this.#devices.get(digest) !== device) return;
    if (via === 'guest') {
      this.pruneInvitations(this.#storedInvitationsOf(device));
      const expiries = this.invitationsOf(device).map(({ deadline }) => deadline.at);
      if (expiries.length > 0) device.expiresAt = Math.max(...expiries);
      else this.#removeEntry(device);
    } else if (via !== 'pairing') {
      const comparison = this.options.credentials.compare(via, device.credential);
      if (comparison !== 'changed' && comparison !== 'missing') return;
      const credential = via === 'token' ? 'API token' : 'password';
      const event = comparison === 'missing' ? 'was removed' : 'changed';
      this.#removeEntry(device, `was signed out because the ${credential} ${event}`);
    }
  }

  /** Applies edits made by hand, prunes, and saves what is due. Visits are saved once a minute, and at a stop. */
  sweep({ isStopping = false } = {}): void {
    this.#applyFileEdits();
    this.prune();
    // The next run measures an invitation's remaining time from the time of saving.
    if (isStopping && this.hasInvitations) this.#hasUnsavedVisit = true;
    const isDue = isStopping || Math.abs(this.options.now() - this.#savedAt) > SAVE_VISITS_INTERVAL_MS;
    // A visit is no reason to overwrite a file that an editor may be in the middle of saving.
    const savesVisits = this.#hasUnsavedVisit && isDue && !this.#fileProblem;
    if (this.#unsavedRemovals.size > 0 || savesVisits) this.#trySave();
  }

  #trySave(): void {
    try {
      this.#save();
    } catch {
      // What is unsaved stays marked, so a later sweep tries again. An unsaved revocation is shown as a warning.
    }
  }

  /** Throws if the file is damaged now. */
  requireReadable(): void {
    this.#read();
  }

  #read(): DeviceRecords {
    const records = fromStoredForm(this.#file.read(), this.options.now);
    this.#fileProblem = undefined;
    return records;
  }

  /** An edit by hand can only remove entries. It never adds or changes one. */
  #applyFileEdits(): void {
    if (!this.#file.hasChanged()) return;
    let records: DeviceRecords;
    try {
      records = this.#read();
    } catch (error) {
      this.#fileProblem = toProblem(error);
      return;
    }
    const inFile = new Set([...records.devices, ...records.invitations].map(({ digest }) => digest));
    const deleted = new Set(this.#savedEntries.filter(({ digest }) => !inFile.has(digest)));
    const entries = this.#entries().filter((entry) => deleted.has(entry));
    this.remove(entries, `was ended because it was deleted from ${DEVICE_FILE}`);
  }

  /** A damaged file must not block a revocation, so it is backed up and replaced. One from a newer release is not. */
  #save(): void {
    const { home, now } = this.options;
    this.#savedAt = now();
    this.#didSaveFail = true;
    this.#applyFileEdits();
    this.prune();
    const problem = this.#fileProblem;
    if (problem?.code === 'newer_format') throw new PorchlightError(problem.code, problem.message);
    if (problem) home.backUpDamagedFile(home.file(DEVICE_FILE));
    this.#fileProblem = undefined;
    const devices = [...this.#devices.values()].filter((device) => !this.#ephemeral.has(device));
    const invitations = [...this.#invitations.values()].filter((entry) => !this.#ephemeral.has(entry));
    this.#file.write(toStoredForm({ devices, invitations }, this.#savedAt));
    this.#savedEntries = [...devices, ...invitations];
    this.#unsavedRemovals.clear();
    this.#hasUnsavedVisit = this.#didSaveFail = false;
  }
}
