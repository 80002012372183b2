/** Decodes text as editors and shells save it: UTF-8 with or without a byte-order mark, or UTF-16. */
export function decodeText(bytes: Buffer): string {
  const isBigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0);
  const isLittleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0);
  const encoding = isBigEndian ? 'utf-16be' : isLittleEndian ? 'utf-16le' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error('it is not UTF-8 or UTF-16 text (save it as UTF-8)');
  }
}

/** Windows-1252's bytes 0x80 to 0x9f. Node's own decoder takes them for Latin-1 in some releases. */
const WINDOWS_1252 = '€\0‚ƒ„…†‡ˆ‰Š‹Œ\0Ž\0\0‘’“”•–—˜™š›œ\0žŸ';
/**
 * Signs of another encoding: long runs of high bytes, UTF-8 sequences, or bytes that Windows-1252 leaves
 * undefined.
 */
const NOT_WESTERN =
  /[\x80-\xff]{4}|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\x81\x8d\x8f\x90\x9d\0]/;

/** Like `decodeText`, but falls back to Windows-1252, which older Windows editors save, where that is plausible. */
export function decodeFile(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    const text = bytes.toString('latin1');
    if (NOT_WESTERN.test(text)) throw error;
    return text.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
  }
}
