import { getNodeValue, type Node, parseTree, printParseErrorCode, visit } from 'jsonc-parser';
import * as v from 'valibot';
import { errorCode, PorchlightError, toProblem } from '../common/index.js';

/**
 * The format version of Porchlight's JSON files. Each format only adds keys, all with defaults, so one schema reads
 * every format, and a file is migrated when it is next saved.
 */
const FORMAT_VERSION = 3;
const KNOWN_VERSIONS: unknown[] = [1, 2, FORMAT_VERSION];

/** Several times the largest file that the limits on shares, devices and guests allow. */
export const MAX_STORED_BYTES = 16 * 1024 * 1024;

const BACKSLASH_HINT = 'write each backslash twice, or use / in a path';
const HINTS: Partial<Record<string, string>> = {
  InvalidEscapeCharacter: BACKSLASH_HINT,
  InvalidUnicode: BACKSLASH_HINT,
  InvalidCommentToken: 'comments are not kept, so take them out',
  InvalidSymbol: 'only numbers, true and false stand without straight double quotes',
};

/** Throws an error that gives the line number. It never quotes the line, which may contain a secret. */
function checkSyntax(text: string): void {
  const objects: Set<string>[] = [];
  const visitor: Parameters<typeof visit>[1] = {
    onObjectBegin: () => void objects.push(new Set()),
    onObjectEnd: () => void objects.pop(),
    onObjectProperty(key, _offset, _length, line) {
      if (objects.at(-1)?.has(key)) throw new Error(`"${key}" appears a second time on line ${line + 1}`);
      objects.at(-1)?.add(key);
    },
    onError(code, _offset, _length, line) {
      const name = printParseErrorCode(code);
      const what = HINTS[name] ?? name.replace(/\B[A-Z]/g, ' $&').toLowerCase();
      throw new Error(`it is not valid JSON on line ${line + 1} (${what})`);
    },
  };
  // Comments would be lost the next time that the file is saved.
  visit(text, visitor, { disallowComments: true, allowTrailingComma: true });
}

function parseJson(text: string): unknown {
  if (text.trim() === '') throw new Error('it is empty');
  checkSyntax(text);
  return getNodeValue(parseTree(text) as Node);
}

/** Throws an error that names the key. A schema's own messages must start with "must". */
export function validate<T extends v.GenericSchema>(schema: T, input: unknown): v.InferOutput<T> {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  const subject = path === null ? 'the value' : `"${path}"`;
  if (issue.expected === 'never') throw new Error(`${subject} is not a known key`);
  if (issue.input === undefined) throw new Error(`${subject} is missing`);
  if (issue.message.startsWith('must')) throw new Error(`${subject} ${issue.message}`);
  if (issue.type === 'max_length')
    throw new Error(
      `${subject} is too long: it has a length of ${issue.received}, and the limit is ${String(issue.requirement)}`,
    );
  throw new Error(
    `${subject} ${issue.kind === 'schema' ? `must be ${String(issue.expected)}` : 'is not valid'}`,
  );
}

/** Parses and validates a stored JSON file of any supported format version. */
export function parseStoredJson<T extends v.GenericSchema>(
  path: string,
  text: string,
  schema: T,
): v.InferOutput<T> {
  const json = parseJson(text);
  if (typeof json !== 'object' || !json || Array.isArray(json)) throw new Error('it must hold a JSON object');
  const { version: typed = FORMAT_VERSION, ...rest } = json as { version?: unknown };
  const version = typeof typed === 'string' ? Number(typed) : typed;
  if (typeof version === 'number' && version > FORMAT_VERSION) {
    const message = `${path} is from a newer release (format version ${version}). It was left as it is. Update Porchlight.`;
    throw new PorchlightError('newer_format', message);
  }
  if (!KNOWN_VERSIONS.includes(version)) throw new Error(`"version" must be from 1 to ${FORMAT_VERSION}`);
  return validate(schema, rest);
}

/** Wraps a read error in a message for the user. `remedy` tells them how to fix the file. */
export function damagedFileError(path: string, error: unknown, remedy: string): unknown {
  if (errorCode(error) === 'newer_format') return error;
  const message = `Cannot use ${path}: ${toProblem(error).message}. It was left as it is. ${remedy}`;
  return new PorchlightError('damaged_file', message);
}

export function formatStoredJson(value: object): string {
  return `${JSON.stringify({ version: FORMAT_VERSION, ...value }, null, 2)}\n`;
}
