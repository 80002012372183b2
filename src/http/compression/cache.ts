/** What an entry costs besides its bytes, so that many small ones are bounded too. */
const OVERHEAD_BYTES = 512;

/** Compressed bodies. Beyond its bound, the one that was used longest ago goes. */
export class Cache {
  readonly #entries = new Map<string, Buffer>();
  #bytes = 0;

  constructor(private readonly maxBytes: number) {}

  get(key: string): Buffer | undefined {
    const body = this.#entries.get(key);
    if (body && this.#entries.delete(key)) this.#entries.set(key, body);
    return body;
  }

  set(key: string, body: Buffer): void {
    if (this.#entries.has(key)) return;
    this.#entries.set(key, body);
    this.#bytes += body.length + OVERHEAD_BYTES;
    for (const [oldest, { length }] of this.#entries) {
      if (this.#bytes <= this.maxBytes) return;
      this.#entries.delete(oldest);
      this.#bytes -= length + OVERHEAD_BYTES;
    }
  }
}
