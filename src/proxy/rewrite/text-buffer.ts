/** Shorter chunks are joined, so that a body that arrives byte by byte does not take an object for each byte. */
const MIN_CHUNK_LENGTH = 1024;

interface Chunk {
  start: number;
  text: string;
}

/**
 * A window onto streamed text, addressed by offsets from the start of the stream. A single string would be copied
 * whole each time that it is read after an append, which is quadratic for a long tag that arrives in small chunks.
 */
export class TextBuffer {
  readonly #chunks: Chunk[] = [];
  /** The offset of the end of the text. */
  end = 0;

  append(text: string): void {
    const last = this.#chunks.at(-1);
    if (last && last.text.length < MIN_CHUNK_LENGTH) last.text += text;
    else this.#chunks.push({ start: this.end, text });
    this.end += text.length;
  }

  /** Text that has been discarded is left out. */
  slice(from: number, to: number): string {
    let text = '';
    for (let i = this.#indexAt(from), chunk; (chunk = this.#chunks[i]) && chunk.start < to; i++)
      text += chunk.text.slice(Math.max(0, from - chunk.start), to - chunk.start);
    return text;
  }

  /** Frees the chunks that end before this offset. */
  discardBefore(offset: number): void {
    this.#chunks.splice(0, this.#indexAt(offset));
  }

  /** The index of the last chunk that starts at or before the offset, or 0. */
  #indexAt(offset: number): number {
    let [low, high] = [0, this.#chunks.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((this.#chunks[middle] as Chunk).start <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
