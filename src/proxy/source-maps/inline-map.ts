// Finds the inline source map at the end of a script.
import { createHash } from 'node:crypto';

const DIRECTIVE = 'sourceMappingURL=';
const COMMENT_STARTS = new Set(['//# ', '//@ ']);
const DATA_URL_START = /^data:application\/json(?:;charset=[\w-]{1,20})?;base64,/i;
const MAX_DATA_URL_START = 80;
const NOT_BASE64 = /[^\w+/=-]/;
const WHITESPACE = new Set(Buffer.from(' \t\r\n'));

export interface InlineMap {
  /** Where the `data:` URL starts and ends in the script. */
  start: number;
  end: number;
  json: Buffer;
  /** Identifies the map's content. */
  digest: string;
}

/**
 * Only a comment with nothing but white space after it is found. The same text in a string or a template would
 * need a closing quote, so the script does not have to be parsed.
 */
export function findInlineMap(script: Buffer): InlineMap | undefined {
  const directive = script.lastIndexOf(`${DIRECTIVE}data:`);
  if (directive < 4 || !COMMENT_STARTS.has(script.toString('latin1', directive - 4, directive)))
    return undefined;
  const start = directive + DIRECTIVE.length;
  const prefix = DATA_URL_START.exec(script.toString('latin1', start, start + MAX_DATA_URL_START))?.[0];
  if (!prefix) return undefined;

  let end = script.length;
  while (WHITESPACE.has(script[end - 1] as number)) end--;
  const base64 = script.toString('latin1', start + prefix.length, end);
  if (base64 === '' || NOT_BASE64.test(base64)) return undefined;
  // Not from Node's buffer pool, where a cached map would keep a whole block alive.
  const json = Buffer.allocUnsafeSlow(Buffer.byteLength(base64, 'base64'));
  const decoded = json.subarray(0, json.write(base64, 'base64'));
  return {
    start,
    end,
    json: decoded,
    digest: createHash('sha256').update(decoded).digest('hex').slice(0, 32),
  };
}
