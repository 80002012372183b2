import { type AttemptOutcome, cancelUpload, sendRest, type UploadSession } from './attempt.js';
import type { PickedFile } from './picking.js';

const RETRY_DELAYS_MS = [300, 1000, 2000, 3000];
/** How much of a file its key is computed from. */
const KEY_SAMPLES = { count: 16, bytes: 64 * 1024 };

const UNREADABLE = 'This file cannot be read, or has changed since it was picked. Pick it again.';

export type TransferState =
  'waiting' | 'sending' | 'stalled' | 'cancelling' | 'added' | 'duplicate' | 'failed' | 'cancelled';

/** The transfers that are running, by their metadata. Two with the same would write to one upload. */
const running = new Map<string, Promise<unknown>>();

/**
 * The computer resumes an unfinished upload whose metadata, with this key, is the same. So a file that is picked
 * again after a reload continues, and a different file with the same name, size and date does not.
 */
async function contentKey(file: File): Promise<string> {
  const { count, bytes } = KEY_SAMPLES;
  const step = (file.size - bytes) / (count - 1);
  const starts = Array.from({ length: count }, (_, index) => Math.round(index * step));
  const samples = step <= bytes ? [file] : starts.map((start) => file.slice(start, start + bytes));
  const digest = await crypto.subtle.digest('SHA-256', await new Blob(samples).arrayBuffer());
  return Array.from(new Uint8Array(digest, 0, 16), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** A browser reports a file that it cannot read as a network error. */
function isReadable(file: File): Promise<boolean> {
  return file
    .slice(0, 1)
    .arrayBuffer()
    .then(Boolean, () => false);
}

/** The upload of one file. It keeps trying until the computer has said what became of the file. */
export class FileTransfer {
  state: TransferState = 'waiting';
  /** The stored name, the reason for a failure, or what a stalled transfer is waiting for. */
  detail = '';
  sentBytes = 0;
  isRunning = false;
  private session: UploadSession | undefined;
  private interrupt: (() => void) | undefined;
  private skipDelay: (() => void) | undefined;

  constructor(
    readonly picked: PickedFile,
    private readonly onChange: (transfer: FileTransfer) => void,
  ) {}

  get isOpen(): boolean {
    return ['waiting', 'sending', 'stalled', 'cancelling'].includes(this.state);
  }

  async run(): Promise<void> {
    this.isRunning = true;
    if (this.state === 'waiting') this.show('sending');
    const session = (this.session ??= await this.createSession());
    const outcome = session
      ? await this.runAlone(session)
      : ({ kind: 'refused', message: UNREADABLE } as const);
    this.isRunning = false;
    if (outcome.kind === 'cancelled') this.session = undefined;
    if (outcome.kind === 'refused') this.show('failed', outcome.message);
    else this.show(outcome.kind, 'name' in outcome ? outcome.name : '');
  }

  cancel(): void {
    if (!this.isOpen || this.state === 'cancelling') return;
    // The computer has never heard of this file, so there is nothing for it to confirm.
    if (!this.isRunning && !this.session) return this.show('cancelled');
    this.show('cancelling');
    if (!this.isRunning) void this.run();
    // Without the address, the attempt must go on until the computer has given it.
    else if (this.session?.url) this.interrupt?.();
    this.skipDelay?.();
  }

  retry(): void {
    if (this.state === 'failed' || this.state === 'cancelled') this.show('waiting');
  }

  /** Ends the pause between two attempts, for when the network may be back. */
  retryNow(): void {
    this.skipDelay?.();
  }

  /** Undefined if the file cannot be read. */
  private async createSession(): Promise<UploadSession | undefined> {
    const { file, folder } = this.picked;
    const key = await contentKey(file).catch(() => undefined);
    if (key === undefined) return undefined;
    this.sentBytes = 0;
    const filename = file.name.replace(/\p{Cs}/gu, '_') || 'file';
    return {
      file,
      metadata: { filename, base: location.pathname, folder, lastModified: String(file.lastModified), key },
      isCautious: false,
      onProgress: (bytes) => {
        this.sentBytes = bytes;
        if (this.state === 'cancelling') this.interrupt?.();
        else this.show('sending');
      },
    };
  }

  private runAlone(session: UploadSession): ReturnType<FileTransfer['attemptUntilEnded']> {
    const id = JSON.stringify(session.metadata);
    const outcome = (running.get(id) ?? Promise.resolve()).then(() => this.attemptUntilEnded(session));
    running.set(id, outcome);
    return outcome.finally(() => running.get(id) === outcome && running.delete(id));
  }

  private async attemptUntilEnded(
    session: UploadSession,
  ): Promise<Exclude<AttemptOutcome, { kind: 'offline' | 'busy' | 'restart' }>> {
    for (let failures = 0; ;) {
      const sentBefore = this.sentBytes;
      const outcome = await this.attempt(session);
      if (outcome.kind === 'restart') continue;
      if (outcome.kind !== 'offline' && outcome.kind !== 'busy') return outcome;
      if (this.state !== 'cancelling' && !(await isReadable(session.file))) {
        if (session.url) void cancelUpload(session.url, false);
        this.session = undefined;
        return { kind: 'refused', message: UNREADABLE };
      }
      session.isCautious = true;
      const reason = outcome.kind === 'offline' ? 'Connection lost. Waiting to reconnect.' : outcome.message;
      if (reason) this.show(this.state === 'cancelling' ? 'cancelling' : 'stalled', reason);
      failures = this.sentBytes > sentBefore ? 0 : Math.min(failures + 1, RETRY_DELAYS_MS.length - 1);
      await new Promise<void>((resolve) => {
        this.skipDelay = resolve;
        setTimeout(resolve, RETRY_DELAYS_MS[failures]);
      });
    }
  }

  private attempt(session: UploadSession): Promise<AttemptOutcome> {
    if (this.state === 'cancelling' && session.url)
      return cancelUpload(session.url, this.sentBytes >= session.file.size);
    const { outcome, stop } = sendRest(session);
    this.interrupt = stop;
    return outcome;
  }

  private show(state: TransferState, detail = ''): void {
    this.state = state;
    this.detail = detail;
    this.onChange(this);
  }
}
