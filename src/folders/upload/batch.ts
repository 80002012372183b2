import { type Notice, sanitizeName } from '../../common/index.js';

/** A batch ends when no upload has been active for this long. */
const QUIET_MS = 3000;

interface AddedFile {
  name: string;
  folder: string;
}

/** Groups uploads that arrive together, so that the owner gets one notification. */
export class UploadBatch {
  /** Uploads that have begun, and have neither ended nor gone idle. */
  active = 0;
  #first: AddedFile | undefined;
  #count = 0;
  #spansFolders = false;
  #isClosed = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly describe: () => { name: string; folder: string },
    private readonly onEnd: (notice: Notice | undefined) => void,
  ) {}

  begin(): void {
    this.active++;
    clearTimeout(this.#timer);
  }

  end(): void {
    this.active--;
    this.scheduleEnd();
  }

  add(file: AddedFile): void {
    this.#count++;
    this.#first ??= file;
    this.#spansFolders ||= file.folder !== this.#first.folder;
    this.scheduleEnd();
  }

  /** Ends the batch after a quiet period, unless an upload is active. */
  scheduleEnd(): void {
    if (this.active > 0) return;
    clearTimeout(this.#timer);
    if (this.#isClosed) this.#notify();
    else this.#timer = setTimeout(() => this.#notify(), QUIET_MS).unref();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#notify();
  }

  #notify(): void {
    const [share, first, count] = [this.describe(), this.#first, this.#count];
    const notice = first && {
      title: `${count === 1 ? 'A file was' : `${count} files were`} added to ${share.name}`,
      body: sanitizeName(first.name) + (count > 1 ? ` and ${count - 1} more` : ''),
      folder: this.#spansFolders ? share.folder : first.folder,
    };
    [this.#first, this.#count, this.#spansFolders] = [undefined, 0, false];
    this.onEnd(notice);
  }
}
