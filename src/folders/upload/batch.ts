import { sanitizeName, type Notice } from '../../common/index.js';

/** Uploads with no longer a pause between them are one batch. */
const QUIET_MS = 3000;

interface AddedFile {
  name: string;
  folder: string;
}

/** Gathers uploads that come together, so that the owner is told once. */
export class UploadBatch {
  /** Uploads that have begun and not ended. */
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

  end(arrival: AddedFile | undefined): void {
    if (arrival) {
      this.#count++;
      this.#first ??= arrival;
      this.#spansFolders ||= arrival.folder !== this.#first.folder;
    }
    if (--this.active > 0) return;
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
