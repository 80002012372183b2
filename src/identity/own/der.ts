import type Forge from 'node-forge';

export type Asn1Value = Forge.asn1.Asn1;

/** A PKCS#7 file is about 12 levels deep. */
const MAX_DEPTH = 32;
const MAX_OID_BYTES = 64;

/** Decodes and encodes ASN.1. Every function in this file throws if a value does not have the expected shape. */
export class DerCodec {
  private constructor(readonly forge: typeof Forge) {}

  static async load(): Promise<DerCodec> {
    return new DerCodec((await import('node-forge')).default);
  }

  /** Also accepts BER, which Windows and Java write. */
  decode(bytes: Buffer): Asn1Value {
    const options = { strict: true, parseAllBytes: false, decodeBitStrings: false, maxDepth: MAX_DEPTH };
    // node-forge's published types declare only the older boolean parameter.
    return this.forge.asn1.fromDer(bytes.toString('binary'), options as unknown as boolean);
  }

  encode(value: Asn1Value): Buffer {
    return Buffer.from(this.forge.asn1.toDer(value).getBytes(), 'binary');
  }

  oid(value: Asn1Value): string {
    const bytes = bytesOf(value);
    if (bytes.length > MAX_OID_BYTES) throw new Error('An object identifier is too long.');
    return this.forge.asn1.derToOid(this.forge.util.createBuffer(bytes.toString('binary')));
  }
}

/** The size of the first value in `bytes`, with its header. For an indefinite length, that of all the bytes. */
export function encodedLength(bytes: Buffer): number {
  const first = bytes.readUInt8(1);
  if (first < 0x80) return 2 + first;
  const size = first - 0x80;
  return size === 0 ? bytes.length : 2 + size + bytes.readUIntBE(2, size);
}

export function itemsOf({ value }: Asn1Value): Asn1Value[] {
  if (Array.isArray(value)) return value;
  throw new Error('A list was expected.');
}

/** The item at a path of indexes. */
export function itemAt(value: Asn1Value, ...path: number[]): Asn1Value {
  return path.reduce((list, index) => {
    const item = itemsOf(list).at(index);
    if (item) return item;
    throw new Error('A list is too short.');
  }, value);
}

/** The contents of a string value, which BER may split into pieces. */
export function bytesOf({ value }: Asn1Value): Buffer {
  return Array.isArray(value) ? Buffer.concat(value.map(bytesOf)) : Buffer.from(value, 'binary');
}

export function numberOf(value: Asn1Value): number {
  return parseInt(bytesOf(value).toString('hex'), 16);
}
