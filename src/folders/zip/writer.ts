// Writes the records of an uncompressed zip, following PKWARE's APPNOTE.TXT. ZIP64 is used only for values that
// overflow their fields, so that a small zip opens everywhere.
import { isUtf8 } from 'node:buffer';
import zlib from 'node:zlib';

const MAX_16 = 0xffff;
const MAX_32 = 0xffffffff;
const HAS_DESCRIPTOR = 0x8;
const IS_UTF8 = 0x800;
const MADE_ON_UNIX = 0x300;
const RECORDS_IN_A_BLOCK = 512;

export interface ZipEntry {
  /** A folder's name ends in a slash. */
  name: Buffer;
  size: number;
  modifiedMs: number;
  isExecutable: boolean;
}

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

/** For Node 18, whose zlib does not offer its own. */
export function fallbackCrc32(bytes: Uint8Array, before = 0): number {
  let value = ~before;
  for (let at = 0; at < bytes.length; at++)
    value = (CRC_TABLE[(value ^ (bytes[at] as number)) & 0xff] as number) ^ (value >>> 8);
  return ~value >>> 0;
}

export const crc32 = (zlib as Partial<typeof zlib>).crc32 ?? fallbackCrc32;

type Field = [bytes: 1 | 2 | 4 | 8, value: number];

function pack(fields: Field[], ...rest: Buffer[]): Buffer {
  const record = Buffer.allocUnsafe(fields.reduce((sum, [bytes]) => sum + bytes, 0));
  let at = 0;
  for (const [bytes, value] of fields)
    at = bytes === 8 ? record.writeBigUInt64LE(BigInt(value), at) : record.writeUIntLE(value, at, bytes);
  return rest.length > 0 ? Buffer.concat([record, ...rest]) : record;
}

/** Local time in steps of two seconds, from 1980 to 2107. */
function dosTime(ms: number): number {
  const at = new Date(Math.min(Math.max(ms, +new Date(1980, 0)), +new Date(2107, 11, 31)));
  const day = ((at.getFullYear() - 1980) << 9) | ((at.getMonth() + 1) << 5) | at.getDate();
  return day * 0x10000 + ((at.getHours() << 11) | (at.getMinutes() << 5) | (at.getSeconds() >> 1));
}

/** The extra fields: the modification time in UTC, and the ZIP64 values. */
function extraFields({ modifiedMs }: ZipEntry, large: number[]): Buffer {
  const seconds = Math.min(Math.max(Math.floor(modifiedMs / 1000), 0), 0x7fffffff);
  const time: Field[] = [
    [2, 0x5455],
    [2, 5],
    [1, 1],
    [4, seconds],
  ];
  if (large.length === 0) return pack(time);
  return pack([[2, 1], [2, 8 * large.length], ...large.map((value): Field => [8, value]), ...time]);
}

/** The fields that the local and the central header share. A streamed entry's CRC follows its data. */
function commonFields(
  entry: ZipEntry,
  isStreamed: boolean,
  crc: number,
  size: number,
  extra: Buffer,
): Field[] {
  const flags = (isStreamed ? HAS_DESCRIPTOR : 0) | (isUtf8(entry.name) ? IS_UTF8 : 0);
  const version = extra.readUInt16LE(0) === 1 ? 45 : 20;
  const sizes: Field[] = [
    [4, size],
    [4, size],
    [2, entry.name.length],
    [2, extra.length],
  ];
  return [[2, version], [2, flags], [2, 0], [4, dosTime(entry.modifiedMs)], [4, crc], ...sizes];
}

/** Produces the headers that surround each file's data, and collects the central directory for the end. */
export class ZipWriter {
  #count = 0;
  #directoryBytes = 0;
  #offset = 0;
  #start = 0;
  readonly #blocks: Buffer[] = [];
  readonly #records: Buffer[] = [];

  /** Adds an entry whose data is already in memory. */
  addEntry(entry: ZipEntry, bytes: Buffer): Buffer[] {
    const crc = bytes.length > 0 ? crc32(bytes) : 0;
    const header = this.#header(entry, crc);
    this.#addToDirectory(entry, false, crc);
    return [header, bytes];
  }

  /** Returns the local header. Exactly `entry.size` bytes must follow it, and then `endEntry`. */
  beginEntry(entry: ZipEntry): Buffer {
    return this.#header(entry, undefined);
  }

  endEntry(entry: ZipEntry, crc: number): Buffer {
    const size: Field = [entry.size >= MAX_32 ? 8 : 4, entry.size];
    const descriptor = pack([[4, 0x08074b50], [4, crc], size, size]);
    this.#addToDirectory(entry, true, crc);
    this.#offset += descriptor.length;
    return descriptor;
  }

  *end(): Generator<Buffer> {
    yield* this.#blocks;
    const [count, size, start] = [this.#count, this.#directoryBytes, this.#offset];
    const fields: Field[] = [];
    if (count >= MAX_16 || size >= MAX_32 || start >= MAX_32) {
      fields.push([4, 0x06064b50], [8, 44], [2, MADE_ON_UNIX | 45], [2, 45], [4, 0], [4, 0]);
      fields.push([8, count], [8, count], [8, size], [8, start]);
      fields.push([4, 0x07064b50], [4, 0], [8, start + size], [4, 1]);
    }
    const entries: Field = [2, Math.min(count, MAX_16)];
    fields.push([4, 0x06054b50], [2, 0], [2, 0], entries, entries);
    fields.push([4, Math.min(size, MAX_32)], [4, Math.min(start, MAX_32)], [2, 0]);
    yield Buffer.concat([...this.#records, pack(fields)]);
  }

  #header(entry: ZipEntry, crc: number | undefined): Buffer {
    const { name, size } = entry;
    // The sizes are set even when a data descriptor repeats them, for programs that unpack a zip as a stream.
    const extra = extraFields(entry, size >= MAX_32 ? [size, size] : []);
    const fields = commonFields(entry, crc === undefined, crc ?? 0, Math.min(size, MAX_32), extra);
    const header = pack([[4, 0x04034b50], ...fields], name, extra);
    this.#start = this.#offset;
    this.#offset += header.length + size;
    return header;
  }

  #addToDirectory(entry: ZipEntry, isStreamed: boolean, crc: number): void {
    const { name, size } = entry;
    const isLarge = size >= MAX_32 || this.#start >= MAX_32;
    const extra = extraFields(entry, isLarge ? [size, size, this.#start] : []);
    // The Unix mode is in the upper half, and the MS-DOS folder attribute in the lower.
    const fileMode = entry.isExecutable ? 0o100755 : 0o100644;
    const attributes = name.at(-1) === 0x2f ? 0o40755 * 0x10000 + 0x10 : fileMode * 0x10000;
    const fields: Field[] = [
      [4, 0x02014b50],
      [2, MADE_ON_UNIX | 45],
    ];
    fields.push(...commonFields(entry, isStreamed, crc, isLarge ? MAX_32 : size, extra));
    fields.push([2, 0], [2, 0], [2, 0], [4, attributes], [4, isLarge ? MAX_32 : this.#start]);
    const record = pack(fields, name, extra);
    this.#count++;
    this.#directoryBytes += record.length;
    // Each small buffer keeps alive the whole pool slab that it was sliced from, so they are merged into blocks.
    if (this.#records.push(record) >= RECORDS_IN_A_BLOCK)
      this.#blocks.push(Buffer.concat(this.#records.splice(0)));
  }
}
