import { defaultTokenPath, defaultUserPath, deleteUser, hashPassword, saveUser } from '../auth/internal.js';
import { errorCode, PorchlightError, type Problem, type ReportActivity } from '../common/index.js';
import type { ConnectionTracker, PageRenderer } from '../http/index.js';
import type { Home, SettingsStore } from '../store/index.js';
import { AttemptLimiter } from './attempt-limiter.js';
import { Credentials } from './credentials.js';
import { DEVICE_FILE, DeviceFile, type DeviceView, toDeviceView } from './device-file.js';
import type { Device, Devices } from './devices.js';
import { Gate } from './gate.js';
import { GuestLinks } from './guest-links.js';
import { Pairing } from './pairing.js';
import { Roster } from './roster.js';
import { SignInHandler } from './sign-in.js';

interface AccessControlOptions {
  home: Home;
  settings: SettingsStore;
  report: ReportActivity;
  now: () => number;
}

/** The two ways past the door, for as long as the server is on. */
export interface AuthHandlers {
  gate: Gate;
  signIn: SignInHandler;
}

const BUSY_RETRY_MS = 50;
const BUSY_RETRIES = 400;

/** Strangers can fill the hash queue. The user's own command waits for a place instead of failing. */
async function retryWhileBusy<T>(hash: () => Promise<T>): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await hash();
    } catch (error) {
      if (errorCode(error) !== 'busy' || tries >= BUSY_RETRIES) throw error;
      await new Promise((resolve) => setTimeout(resolve, BUSY_RETRY_MS));
    }
  }
}

/** Who may get in, and the owner's changes to that: the API token, the password, devices and guests. */
export class AccessControl {
  readonly pairing: Pairing;
  readonly guests: GuestLinks;
  readonly #credentials: Credentials;
  readonly #file: DeviceFile;
  #loaded: Roster | undefined;

  constructor(private readonly options: AccessControlOptions) {
    this.pairing = new Pairing(options.now);
    this.guests = new GuestLinks({ ...options, roster: () => this.#roster });
    this.#credentials = new Credentials(options.home.path);
    this.#file = new DeviceFile(options.home, options.now);
  }

  /** Read on first use, so that a damaged file stops only what needs it. */
  get #roster(): Roster {
    return (this.#loaded ??= new Roster({
      ...this.options,
      file: this.#file,
      credentials: this.#credentials,
    }));
  }

  get devices(): Devices {
    return this.#roster.devices;
  }

  get hasUnsavedRevocation(): boolean {
    return this.#loaded?.ledger.hasUnsavedRevocation ?? false;
  }

  get username(): string | undefined {
    const user = this.#credentials.user.read();
    return user.state === 'present' ? user.value.username : undefined;
  }

  /** For a server that is starting. Without a cookie key, no new device is stored. */
  open(
    cookieKey: Buffer | undefined,
    http: { connections: ConnectionTracker; pages: PageRenderer },
  ): AuthHandlers {
    const { devices, invitations } = this.#roster;
    this.#roster.useKey(cookieKey);
    const shared = {
      devices,
      credentials: this.#credentials,
      attempts: new AttemptLimiter(this.options.report),
    };
    const gate = new Gate({ ...shared, ...http });
    return { gate, signIn: new SignInHandler({ ...shared, gate, invitations, pairing: this.pairing }) };
  }

  /** For a server that has stopped. */
  close(): void {
    this.pairing.end();
    this.#loaded?.tidy(true);
  }

  /**
   * Ends the devices and guest links whose time, share or credential is gone, or that were taken off the list by
   * hand. With the server off too: nothing else would save their end, and an old file put back would revive them.
   */
  sweep(): void {
    try {
      this.guests.sweep();
    } catch {
      // A damaged list lets nobody in, and must not stop the change that this follows.
    }
    this.#loaded?.tidy();
  }

  /** Where the files and what is in use differ. */
  *problems(): Generator<Problem> {
    if (this.#file.problem) yield this.#file.problem;
    for (const message of this.#credentials.damagedFiles()) yield { code: 'damaged_file', message };
    if (!this.hasUnsavedRevocation) return;
    yield {
      code: 'not_saved',
      message: 'A sign-out could not be saved. It holds until Porchlight quits; mend the disk before then.',
    };
  }

  listDevices(): DeviceView[] {
    return this.devices.list().map(toDeviceView);
  }

  renameDevice(id: string, name: string): void {
    this.devices.rename(this.#findDevice(id), name);
  }

  revokeDevice(id: string): void {
    // A second try, after a full disk, finds the device gone and has only the saving left to do.
    const isRetry = this.hasUnsavedRevocation && !this.listDevices().some((device) => device.id === id);
    const which = isRetry ? [] : [this.#findDevice(id)];
    this.#revoking(() => this.devices.revoke(which, 'was revoked'));
  }

  /** Every device, and every link that would let another in. */
  revokeAll(): void {
    this.pairing.end();
    this.#revoking(() => this.#roster.revokeAll('was revoked'));
  }

  /** Makes the API token if there is none, and returns it. */
  async createTokenIfMissing(): Promise<string | undefined> {
    return this.options.home.has(defaultTokenPath('')) ? undefined : this.#credentials.token.rotate();
  }

  async rotateToken(signOutAll: boolean): Promise<string> {
    const { home, report } = this.options;
    const { token: verifier } = this.#credentials;
    const signOut = (): void => {
      this.pairing.end();
      if (signOutAll) this.revokeAll();
    };
    home.requireLock();
    // First, so that a full disk cannot keep anyone in.
    if (signOutAll) signOut();
    if (verifier.problem()) home.backUpDamagedFile(defaultTokenPath(home.path));
    const token = await retryWhileBusy(() => verifier.rotate()).catch((error: unknown) => {
      throw home.toSaveError(error);
    });
    // Again, for whoever signed in while the hash ran.
    signOut();
    this.sweep();
    report({ kind: 'rotation', text: 'The API token was rotated' });
    return token;
  }

  async setUser(username: string, typed: string): Promise<void> {
    const { home, report, now } = this.options;
    const { user } = this.#credentials;
    const password = await retryWhileBusy(() => hashPassword(typed));
    if (user.read().state === 'damaged') home.backUpDamagedFile(user.path);
    home.guardWrite(() => saveUser({ username, password, createdAt: new Date(now()) }, user.path));
    this.sweep();
    report({ kind: 'rotation', text: 'The password was set' });
  }

  removeUser(): void {
    const { home, report } = this.options;
    const { user } = this.#credentials;
    const { state } = user.read();
    if (state === 'missing') return;
    if (state === 'damaged') home.backUpDamagedFile(user.path);
    home.guardWrite(() => deleteUser(user.path));
    this.sweep();
    report({ kind: 'rotation', text: 'The password was removed' });
  }

  /** Removes every device and guest link, the token and the password. */
  reset(): void {
    const { home } = this.options;
    const { token, user } = this.#credentials;
    try {
      this.#file.load();
      this.#roster.revokeAll('was ended by a reset');
    } catch (error) {
      if (errorCode(error) !== 'damaged_file') throw error;
      home.backUpDamagedFile(home.file(DEVICE_FILE));
    }
    if (token.problem()) home.backUpDamagedFile(defaultTokenPath(home.path));
    if (user.read().state === 'damaged') home.backUpDamagedFile(user.path);
    for (const name of [DEVICE_FILE, defaultTokenPath(''), defaultUserPath('')]) home.remove(name);
  }

  #findDevice(id: string): Device {
    const device = this.devices.held().find((other) => other.id === id.trim().toLowerCase());
    if (device) return device;
    throw new PorchlightError(
      'no_such_device',
      `No device has the ID "${id}". See "porchlight devices list".`,
    );
  }

  #revoking(revoke: () => void): void {
    try {
      revoke();
    } catch (error) {
      if (!(error instanceof PorchlightError)) throw error;
      const note = 'A running Porchlight keeps the device out, but only until it quits.';
      throw new PorchlightError(error.code, `${error.message} ${note}`);
    }
  }
}
