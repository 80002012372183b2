import { ignore, PorchlightError } from '../../common/index.js';
import type { FileStat } from './stat.js';
import type { FileOperations } from './handles.js';

export const CHUNK_BYTES = 256 * 1024;

let opened = 0;

/** A file that is open for reading. The caller of `open` must close it. */
export class OpenFile {
  /** The size of each read. Lower it before reading, to make a transfer hold less memory. */
  chunkBytes = CHUNK_BYTES;
  #head: Promise<Buffer> | undefined;

  private constructor(
    private readonly disk: FileOperations,
    private readonly path: string,
    private readonly key: string,
    /** Taken when the file was opened. */
    readonly stat: FileStat,
  ) {}

  static async open(disk: FileOperations, path: string): Promise<OpenFile | undefined> {
    const key = `reading ${++opened}`;
    let stat: FileStat | undefined;
    try {
      stat = await disk.open(path, key, 'read');
      return stat && new OpenFile(disk, path, key, stat);
    } finally {
      if (!stat) disk.close(path, key).catch(ignore);
    }
  }

  /** Returns fewer bytes than requested at the end of the file. */
  async read(position: number, length: number): Promise<Buffer> {
    const bytes = await this.disk.read(this.path, this.key, position, length);
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** The first chunk, which is the whole of a small file. It is cached until `chunks` is called. */
  head(): Promise<Buffer> {
    return (this.#head ??= this.read(0, Math.min(this.chunkBytes, this.stat.size)));
  }

  /** Yields the bytes from `start` to `end` (exclusive). Throws if the file has shrunk. */
  async *chunks(start = 0, end: number = this.stat.size): AsyncGenerator<Buffer> {
    const from = (position: number): Promise<Buffer> => {
      const length = Math.min(this.chunkBytes, end - position);
      const chunk =
        position === 0 && this.#head
          ? this.#head.then((head) => head.subarray(0, length))
          : this.read(position, length);
      // The head is not kept for the rest of a long transfer.
      this.#head = undefined;
      // This chunk is read ahead, so it may fail when nobody awaits it any more.
      chunk.catch(ignore);
      return chunk;
    };
    let position = start;
    for (let next = position < end && from(position); next;) {
      const chunk: Buffer = await next;
      if (chunk.length === 0) throw new PorchlightError('file_shrank', 'The file shrank while it was read.');
      position += chunk.length;
      next = position < end && from(position);
      yield chunk;
    }
  }

  /** Never waits for the disk, and never fails. */
  close(): void {
    this.disk.close(this.path, this.key).catch(ignore);
  }
}
