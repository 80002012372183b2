import { cleanName, type Notice } from '../../common/index.js';

/** Uploads with no longer a pause between them are one batch. */
const QUIET_MS = 3000;

interface Arrival {
  name: string;
  folder: string;
}

/** Gathers uploads that come together, so that the owner is told once. */
export class Batch {
  /** Uploads that have begun and not ended. */
  active = 0;
  #first: Arrival | undefined;
  #count = 0;
  #isScattered = false;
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

  end(arrival: Arrival | undefined): void {
    if (arrival) {
      this.#count++;
      this.#first ??= arrival;
      this.#isScattered ||= arrival.folder !== this.#first.folder;
    }
    if (--this.active > 0) return;
    if (this.#isClosed) this.#tell();
    else this.#timer = setTimeout(() => this.#tell(), QUIET_MS).unref();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#tell();
  }

  #tell(): void {
    const [share, first, count] = [this.describe(), this.#first, this.#count];
    const notice = first && {
      title: `${count === 1 ? 'A file was' : `${count} files were`} added to ${share.name}`,
      body: cleanName(first.name) + (count > 1 ? ` and ${count - 1} more` : ''),
      folder: this.#isScattered ? share.folder : first.folder,
    };
    [this.#first, this.#count, this.#isScattered] = [undefined, 0, false];
    this.onEnd(notice);
  }
}
