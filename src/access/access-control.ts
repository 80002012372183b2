import { defaultTokenPath, defaultUserPath, deleteUser, hashPassword, saveUser } from '../auth/internal.js';
import { errorCode, PorchlightError, type Problem, type ReportActivity } from '../common/index.js';
import type { ConnectionTracker, PageRenderer } from '../http/index.js';
import type { Home, SettingsStore } from '../store/index.js';
import { AttemptLimiter } from './attempt-limiter.js';
import { Credentials, tokenIdOf } from './credentials.js';
import { type Device, DEVICE_FILE, type DeviceView, toDeviceView } from './device-file.js';
import { DeviceStore } from './device-store.js';
import { Gate } from './gate.js';
import { GuestLinks } from './guest-links.js';
import { Pairing } from './pairing.js';
import { grantsRight, TOKEN_VISITOR_PREFIX } from './principals.js';
import { Sessions } from './sessions.js';
import { SignInHandler } from './sign-in.js';

interface AccessControlOptions {
  home: Home;
  settings: SettingsStore;
  report: ReportActivity;
  now: () => number;
}

/** The request handlers of one run of the server. */
export interface AuthHandlers {
  gate: Gate;
  signIn: SignInHandler;
}

const BUSY_RETRY_MS = 50;
const BUSY_RETRIES = 400;

/** Strangers can fill the hash queue. The owner's command waits for a slot instead of failing. */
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

/** The access component. It owns the API token, the password, the devices and the links, and creates the gate. */
export class AccessControl {
  readonly pairing: Pairing;
  readonly guests: GuestLinks;
  readonly #credentials: Credentials;
  #store: DeviceStore | undefined;
  /** Set while the server is on. */
  #running: { gate: Gate; pages: PageRenderer } | undefined;

  constructor(private readonly options: AccessControlOptions) {
    this.pairing = new Pairing(options.now);
    this.guests = new GuestLinks({
      ...options,
      devices: () => this.devices,
      devicesIfReadable: () => this.#storeIfReadable(),
      frontDoorPort: () => (options.settings.isServing ? this.#running?.pages.frontDoorPort : undefined),
    });
    this.#credentials = new Credentials(options.home.path);
  }

  /** Loaded on first use, so that a damaged file stops only the commands that need it. */
  get devices(): DeviceStore {
    return (this.#store ??= new DeviceStore({
      ...this.options,
      credentials: this.#credentials,
      isRepointed: (invitation) => this.guests.isRepointed(invitation),
      onRevoke: () => this.#running?.gate.closeRevoked(),
    }));
  }

  get hasUnsavedRevocation(): boolean {
    return this.#store?.hasUnsavedRevocation ?? false;
  }

  get username(): string | undefined {
    const user = this.#credentials.user.read();
    return user.state === 'present' ? user.value.username : undefined;
  }

  /** Changes whenever the API token does. It is not a secret. */
  get tokenId(): string | undefined {
    const revision = this.#credentials.token.revision();
    return revision && tokenIdOf(revision);
  }

  /**
   * Whether a visitor, by its principal's `visitorId`, can still add files to a share that takes uploads. It stays
   * true while a damaged file leaves that unknown, because unfinished uploads are deleted once it is false.
   */
  mayUpload(visitorId: string, shareId: string): boolean {
    if (visitorId.startsWith(TOKEN_VISITOR_PREFIX))
      return !this.#credentials.hasTokenEnded(visitorId.slice(TOKEN_VISITOR_PREFIX.length));
    const store = this.#storeIfReadable();
    if (!store) return true;
    const device = store.findListed(visitorId);
    if (device?.via !== 'guest') return device !== undefined;
    return store.invitationsOf(device).some((invitation) => grantsRight(invitation, shareId, 'upload'));
  }

  /** Call when the server starts. Without a cookie key, new devices and links last only until it stops. */
  open(
    cookieKey: Buffer | undefined,
    http: { connections: ConnectionTracker; pages: PageRenderer },
  ): AuthHandlers {
    const { devices, pairing } = this;
    devices.startRun(cookieKey !== undefined);
    const shared = {
      devices,
      sessions: new Sessions({ devices, cookieKey, homePath: this.options.home.path, now: this.options.now }),
      credentials: this.#credentials,
      attempts: new AttemptLimiter(this.options.report),
    };
    const gate = new Gate({ ...shared, ...http });
    this.#running = { gate, pages: http.pages };
    return { gate, signIn: new SignInHandler({ ...shared, gate, pairing }) };
  }

  /** Call when the server has stopped. */
  close(): void {
    this.#running = undefined;
    this.pairing.end();
    this.#store?.sweep({ isStopping: true });
  }

  /** Makes permanent, in memory, whatever has ended by now. Call it before showing devices or links. */
  prune(): void {
    this.pairing.syncClocks();
    this.#store?.prune();
  }

  /**
   * Ends the devices and guest links that have expired, lost their share or credential, or were deleted from the
   * file by hand, and saves that. It is needed with the server off too, or restoring an old file would revive them.
   */
  sweep(): void {
    this.pairing.syncClocks();
    this.guests.syncWithShares();
    this.#store?.sweep();
  }

  /** The files that are damaged or not up to date. */
  *problems(): Generator<Problem> {
    if (this.#store?.fileProblem) yield this.#store.fileProblem;
    for (const message of this.#credentials.damagedFiles()) yield { code: 'damaged_file', message };
    if (!this.hasUnsavedRevocation) return;
    yield {
      code: 'not_saved',
      message:
        'A sign-out could not be saved. It lasts only until Porchlight quits, so fix the disk before then.',
    };
  }

  listDevices(): DeviceView[] {
    return this.devices.list().map(toDeviceView);
  }

  renameDevice(id: string, name: string): void {
    this.devices.rename(this.#findDevice(id), name);
  }

  revokeDevice(id: string): void {
    // A retry after a full disk finds the device gone, and only has to save.
    const isRetry = this.devices.isRemovalUnsaved(id.trim().toLowerCase());
    const devices = isRetry ? [] : [this.#findDevice(id)];
    this.#explainSaveFailure(() => this.devices.revoke(devices));
  }

  /** Revokes every device, and every link that could admit another. */
  revokeAll(): void {
    this.pairing.end();
    this.#explainSaveFailure(() => this.devices.revokeAll());
  }

  /** Returns the token only if it is new. */
  async createTokenIfMissing(): Promise<string | undefined> {
    return this.options.home.has(defaultTokenPath('')) ? undefined : this.#credentials.token.rotate();
  }

  async rotateToken(signOutAll: boolean): Promise<string> {
    const { home } = this.options;
    const { token: verifier } = this.#credentials;
    const signOut = (): void => {
      this.pairing.end();
      if (signOutAll) this.revokeAll();
    };
    home.requireLock();
    // Before the token is written, so that a full disk cannot keep anyone signed in.
    if (signOutAll) signOut();
    if (verifier.problem()) home.backUpDamagedFile(defaultTokenPath(home.path));
    const token = await retryWhileBusy(() => verifier.rotate()).catch((error: unknown) => {
      throw home.toSaveError(error);
    });
    // Again, for whoever signed in while the hash ran.
    signOut();
    this.sweep();
    return token;
  }

  async setUser(username: string, typed: string): Promise<void> {
    const { home, now } = this.options;
    const { user } = this.#credentials;
    const password = await retryWhileBusy(() => hashPassword(typed));
    if (user.read().state === 'damaged') home.backUpDamagedFile(user.path);
    home.guardWrite(() => saveUser({ username, password, createdAt: new Date(now()) }, user.path));
    this.sweep();
  }

  removeUser(): void {
    const { home } = this.options;
    const { user } = this.#credentials;
    const { state } = user.read();
    if (state === 'missing') return;
    if (state === 'damaged') home.backUpDamagedFile(user.path);
    home.guardWrite(() => deleteUser(user.path));
    this.sweep();
  }

  /** Removes every device and guest link, the token and the password. */
  reset(): void {
    const { home } = this.options;
    const { token, user } = this.#credentials;
    try {
      this.devices.requireReadable();
      this.devices.revokeAll('was ended by a reset');
    } catch (error) {
      if (errorCode(error) !== 'damaged_file') throw error;
      home.backUpDamagedFile(home.file(DEVICE_FILE));
    }
    if (token.problem()) home.backUpDamagedFile(defaultTokenPath(home.path));
    if (user.read().state === 'damaged') home.backUpDamagedFile(user.path);
    for (const name of [DEVICE_FILE, defaultTokenPath(''), defaultUserPath('')]) home.remove(name);
  }

  /** A device file that cannot be loaded admits nobody, and the commands that need it report that. */
  #storeIfReadable(): DeviceStore | undefined {
    try {
      return this.devices;
    } catch (error) {
      if (error instanceof PorchlightError) return undefined;
      throw error;
    }
  }

  #findDevice(id: string): Device {
    const device = this.devices.listWithExpired().find((other) => other.id === id.trim().toLowerCase());
    if (device) return device;
    throw new PorchlightError(
      'no_such_device',
      `No device has the ID "${id}". See "porchlight devices list".`,
    );
  }

  #explainSaveFailure(revoke: () => void): void {
    try {
      revoke();
    } catch (error) {
      if (!(error instanceof PorchlightError)) throw error;
      const note = this.#running
        ? 'Porchlight keeps the device out, but only until it quits.'
        : 'The sign-out was not saved, so repeat it afterwards.';
      throw new PorchlightError(error.code, `${error.message} ${note}`);
    }
  }
}
