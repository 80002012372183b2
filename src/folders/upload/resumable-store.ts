import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { mkdir, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import * as v from 'valibot';
import { errorCode, ignore, SerialQueue } from '../../common/index.js';
import { Budget, type Exchange } from '../../http/index.js';
import { formatStoredJson, type Home } from '../../store/index.js';
import type { RootedFs } from '../rooted-fs.js';
import type { UploadActivity } from './activity.js';

const FOLDER = join('uploads', 'unfinished');
const DAY_MS = 24 * 60 * 60_000;
const LIFETIME_MS = DAY_MS;
const UNFINISHED_UPLOADS = { perDevice: 512, perGuest: 256, guests: 4096 };
/** Finished and cancelled uploads are remembered for a client that lost the last response. */
const FINISHED_CACHE = { maxSize: 4 * 2 ** 20, entryOverhead: 512 };
const SWEEP_INTERVAL_MS = 500;
/** A temporary file whose disk is away is tried again this often, until this long after its expiry. */
const REMOVAL = { retryMs: 60_000, giveUpMs: 30 * DAY_MS };

const RecordSchema = v.object({
  visitorId: v.string(),
  isGuest: v.boolean(),
  shareId: v.string(),
  target: v.string(),
  destination: v.object({
    existing: v.array(v.string()),
    realPath: v.string(),
    missing: v.array(v.string()),
  }),
  filename: v.string(),
  modifiedMs: v.optional(v.number()),
  length: v.number(),
  metadata: v.string(),
  expiresAt: v.number(),
});

type UploadRecord = v.InferOutput<typeof RecordSchema>;

export interface UploadResult {
  name: string;
  /** A file of this name and with the same bytes was there, so nothing was stored. */
  isDuplicate: boolean;
}

/** One tus upload. Its record is saved in the home, and its offset is the size of its temporary file. */
export class ResumableUpload {
  /** Everything that touches the temporary file runs in this queue. */
  readonly queue = new SerialQueue();
  /** The last known size of the temporary file. */
  offset = 0;
  /** The latest PATCH, until it has been handled. */
  writer: Exchange | undefined;
  activity: UploadActivity | undefined;
  result: UploadResult | undefined;
  /** Set when it is cancelled, has expired or is no longer allowed. It is not published after that. */
  isEnded = false;
  removalDueAt = 0;

  constructor(
    readonly id: string,
    readonly record: UploadRecord,
    readonly releaseBudget: () => void,
  ) {}

  get path(): string {
    return join(this.record.destination.realPath, `.porchlight-${this.id}.part`);
  }
}

export interface ResumableStoreOptions {
  home: Home;
  openTarget: (target: string) => Promise<RootedFs>;
  /** Whether this device may still add files to this share. */
  mayUpload: (visitorId: string, shareId: string) => boolean;
  now: () => number;
}

/** Keeps the tus uploads of all shares across restarts, and removes those that can no longer be resumed. */
export class ResumableUploadStore {
  readonly #budget = new Budget(UNFINISHED_UPLOADS);
  readonly #finished = new LRUCache<string, ResumableUpload>({
    maxSize: FINISHED_CACHE.maxSize,
    sizeCalculation: ({ record }) => 2 * record.metadata.length + FINISHED_CACHE.entryOverhead,
  });
  #loaded: Map<string, ResumableUpload> | undefined;
  /** The target of each share that accepts uploads, by share id. Undefined until the shares are known. */
  #targets: Map<string, string> | undefined;
  #sweepTimer: NodeJS.Timeout | undefined;

  constructor(private readonly options: ResumableStoreOptions) {}

  /** Undefined for another device's or share's upload too, so that its existence is not revealed. */
  get(id: string, visitorId: string, shareId: string): ResumableUpload | undefined {
    const upload = this.#unfinished.get(id) ?? this.#finished.get(id);
    if (upload?.record.visitorId !== visitorId || upload.record.shareId !== shareId) return undefined;
    return this.#isStale(upload) ? undefined : upload;
  }

  /** An unfinished upload that the same device created with the same headers. */
  findSame(
    wanted: Pick<UploadRecord, 'visitorId' | 'shareId' | 'length' | 'metadata'>,
  ): ResumableUpload | undefined {
    return [...this.#unfinished.values()].find(
      ({ id, isEnded, record }) =>
        !isEnded &&
        record.length === wanted.length &&
        record.metadata === wanted.metadata &&
        this.get(id, wanted.visitorId, wanted.shareId),
    );
  }

  /** Undefined if the device has too many unfinished uploads. Call `save` before creating the temporary file. */
  create(fields: Omit<UploadRecord, 'expiresAt'>): ResumableUpload | undefined {
    const uploads = this.#unfinished;
    const release = this.#budget.acquire(fields);
    if (!release) return undefined;
    const record = { ...fields, expiresAt: this.options.now() + LIFETIME_MS };
    const upload = new ResumableUpload(randomBytes(16).toString('hex'), record, release);
    uploads.set(upload.id, upload);
    this.startSweeping();
    return upload;
  }

  /** Asynchronous, unlike other writes to the home, because visitors decide how often it happens. */
  async save({ id, record }: ResumableUpload): Promise<void> {
    const { home } = this.options;
    home.requireLock();
    try {
      await mkdir(home.file(FOLDER), { recursive: true, mode: 0o700 });
      const file = await open(this.#recordPath(id), 'wx', 0o600);
      try {
        await file.writeFile(formatStoredJson(record));
        await file.sync();
      } finally {
        await file.close();
      }
    } catch (error) {
      throw home.toSaveError(error);
    }
  }

  /** Call from the upload's queue, once its temporary file has been published or removed. */
  async finish(upload: ResumableUpload, result: UploadResult): Promise<void> {
    upload.result = result;
    upload.isEnded = false;
    await this.#forget(upload);
  }

  /** Stops an upload and removes its temporary file, unless it gets published first. Never rejects. */
  async end(upload: ResumableUpload): Promise<void> {
    if (upload.result) return;
    upload.isEnded = true;
    upload.removalDueAt = performance.now() + REMOVAL.retryMs;
    upload.releaseBudget();
    // A writer that has sent everything is left to be told the outcome.
    if (upload.offset < upload.record.length) upload.writer?.abort();
    await upload.queue.run(async () => {
      upload.activity?.stop();
      if (upload.result) return;
      const { target, expiresAt } = upload.record;
      try {
        // Opening the target fails while its disk is unmounted, when the file would merely seem to be gone.
        const { disk } = await this.options.openTarget(target);
        await disk.discard(upload.path, upload.id);
      } catch {
        // The sweep tries again.
        if (this.options.now() < expiresAt + REMOVAL.giveUpMs) return;
      }
      await this.#forget(upload);
    });
  }

  /** Tells the store which shares accept uploads. Those for any other share are removed. */
  setTargets(targets: Map<string, string>): void {
    this.#targets = targets;
    this.startSweeping();
  }

  startSweeping(): void {
    if (this.#unfinished.size > 0)
      this.#sweepTimer ??= setInterval(() => this.#sweep(), SWEEP_INTERVAL_MS).unref();
  }

  stopSweeping(): void {
    clearInterval(this.#sweepTimer);
    this.#sweepTimer = undefined;
  }

  get #unfinished(): Map<string, ResumableUpload> {
    return (this.#loaded ??= this.#load());
  }

  /** An upload does not expire while it is receiving data. */
  #isStale({ record, writer }: ResumableUpload): boolean {
    const isShareGone = this.#targets !== undefined && this.#targets.get(record.shareId) !== record.target;
    return isShareGone || (!writer && this.options.now() >= record.expiresAt);
  }

  #sweep(): void {
    if (this.#unfinished.size === 0) this.stopSweeping();
    const allowed = new Map<string, boolean>();
    for (const upload of this.#unfinished.values()) {
      const { visitorId, shareId } = upload.record;
      const key = `${visitorId} ${shareId}`;
      if (!allowed.has(key)) allowed.set(key, this.options.mayUpload(visitorId, shareId));
      const isDue = upload.isEnded
        ? performance.now() >= upload.removalDueAt
        : !allowed.get(key) || this.#isStale(upload);
      if (isDue) void this.end(upload);
    }
  }

  async #forget(upload: ResumableUpload): Promise<void> {
    this.#unfinished.delete(upload.id);
    this.#finished.set(upload.id, upload);
    upload.releaseBudget();
    upload.activity?.stop();
    // A record that stays is harmless: it has no temporary file, and is removed when it expires.
    await rm(this.#recordPath(upload.id), { force: true }).catch(ignore);
  }

  #recordPath(id: string): string {
    return this.options.home.file(join(FOLDER, `${id}.json`));
  }

  /** What cannot be read cannot be resumed. Its client is told so, and sends the file again. */
  #load(): Map<string, ResumableUpload> {
    const { home } = this.options;
    const uploads = new Map<string, ResumableUpload>();
    let names: string[];
    try {
      names = readdirSync(home.file(FOLDER));
    } catch {
      return uploads;
    }
    for (const id of names.flatMap((name) => /^([\da-f]{32})\.json$/.exec(name)?.[1] ?? [])) {
      try {
        const record = home.readJson(join(FOLDER, `${id}.json`), RecordSchema, 'Delete it.');
        if (record) uploads.set(id, new ResumableUpload(id, record, this.#budget.acquire(record) ?? ignore));
      } catch (error) {
        // A crash can cut a record short, but only before its temporary file is created.
        if (errorCode(error) === 'damaged_file') rm(this.#recordPath(id), { force: true }).catch(ignore);
      }
    }
    return uploads;
  }
}
