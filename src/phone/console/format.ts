// Turns the arguments of a `console` call into bounded text. It calls no getter, `toString` or `toJSON` of the
// page's own, since any of those could change the page.

export const MAX_TEXT_LENGTH = 7000;
const MAX_DEPTH = 3;
const MAX_ITEMS = 50;
const MAX_NESTED_STRING_LENGTH = 500;
const MAX_STACK_LENGTH = 6000;
const NATIVE_FUNCTION = /\{\s*\[native code\]\s*\}$/;

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

export function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== 'object' && typeof value !== 'function');
}

/** Reads a data property, or an accessor of one of the browser's own classes. */
function readSafely(object: object, key: string): unknown {
  let owner: object | null = object;
  for (let depth = 0; owner && depth < 20; depth++, owner = Object.getPrototypeOf(owner) as object | null) {
    const property: { value?: unknown; get?: () => unknown } | undefined = Object.getOwnPropertyDescriptor(
      owner,
      key,
    );
    if (!property) continue;
    const { get, value } = property;
    if (!get) return value;
    // A bound function also prints as native code.
    const isNative = NATIVE_FUNCTION.test(Function.prototype.toString.call(get).slice(-40));
    return isNative && !get.name.startsWith('bound ') ? get.call(object) : undefined;
  }
  return undefined;
}

function readString(object: object, key: string): string {
  const value = readSafely(object, key);
  return typeof value === 'string' ? value : '';
}

function className(object: object): string {
  const constructor = readSafely(object, 'constructor');
  return typeof constructor === 'function' ? clip(readString(constructor, 'name'), 100) : '';
}

/** The second test recognizes an error from another frame. */
function isError(value: unknown): value is Error {
  if (isPrimitive(value)) return false;
  return (
    value instanceof Error || (className(value as object).endsWith('Error') && 'stack' in (value as object))
  );
}

/** An error's stack, without the name and message with which V8 begins it. */
export function stackOf(value: unknown): string | undefined {
  try {
    if (!isError(value)) return undefined;
    const [stack, message] = [readString(value, 'stack'), readString(value, 'message')];
    const start = message ? stack.indexOf(`: ${message}`) : -1;
    const hasHeading = start >= 0 && !stack.slice(0, start).includes('\n');
    const frames = hasHeading ? stack.slice(start + message.length + 2) : stack;
    return /@|\n {4}at |:\d/.test(frames) ? frames.slice(0, MAX_STACK_LENGTH) : undefined;
  } catch {
    return undefined;
  }
}

function describeElement(element: Element): string {
  // A `value` may be a password or a token.
  const attributes = Array.from(element.attributes)
    .slice(0, 10)
    .map(({ name, value }) => ` ${name}="${name === 'value' ? '…' : clip(value, 100)}"`);
  return `<${element.localName}${attributes.join('')}>`;
}

/** Formats the values of one call, which share one limit on their length. */
class ValueFormatter {
  #remaining = MAX_TEXT_LENGTH;
  readonly #ancestors: object[] = [];

  format(value: unknown): string {
    if (this.#remaining <= 0) return '…';
    const before = this.#remaining;
    let text: string;
    try {
      text = isPrimitive(value) ? this.#primitive(value) : this.#object(value as object);
    } catch {
      // A revoked proxy, or a window of another origin.
      text = '[unreadable]';
    }
    this.#remaining = before - text.length - 2;
    return text;
  }

  #primitive(value: unknown): string {
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value !== 'string') return Object.is(value, -0) ? '-0' : String(value);
    if (this.#ancestors.length === 0) return clip(value, MAX_TEXT_LENGTH);
    return JSON.stringify(clip(value, MAX_NESTED_STRING_LENGTH));
  }

  #object(value: object): string {
    if (typeof value === 'function')
      return `[Function ${clip(readString(value, 'name'), 100) || 'anonymous'}]`;
    if (this.#ancestors.includes(value)) return '[circular]';
    if (value instanceof Date) return new Date(value).toJSON() || 'Invalid Date';
    if (value instanceof RegExp) return `/${readString(value, 'source')}/${readString(value, 'flags')}`;
    if (value instanceof URL) return clip(readString(value, 'href'), MAX_NESTED_STRING_LENGTH);
    if (value instanceof ArrayBuffer) return `ArrayBuffer(${value.byteLength})`;
    if (typeof Node !== 'undefined' && value instanceof Node)
      return value instanceof Element ? describeElement(value) : value.nodeName;
    const isErrorValue = isError(value);
    if (this.#ancestors.length >= MAX_DEPTH + (isErrorValue ? 1 : 0))
      return `[${className(value) || 'Object'}]`;
    this.#ancestors.push(value);
    try {
      return isErrorValue ? this.#error(value) : this.#container(value);
    } finally {
      this.#ancestors.pop();
    }
  }

  #error(error: object): string {
    const message = clip(readString(error, 'message'), MAX_TEXT_LENGTH);
    const keys = Object.keys(error).filter((key) => !['name', 'message', 'stack', 'cause'].includes(key));
    const cause = readSafely(error, 'cause');
    return [
      readString(error, 'name') || 'Error',
      message && `: ${message}`,
      keys.length > 0 ? ` {${this.#properties(error, keys)}}` : '',
      cause === undefined ? '' : `\nCaused by: ${this.format(cause)}`,
    ].join('');
  }

  #container(value: object): string {
    const name = className(value);
    if (value instanceof Map) {
      const pairs = value.entries() as Iterable<[unknown, unknown]>;
      const items = this.#list(
        pairs,
        value.size,
        ([key, item]) => `${this.format(key)} => ${this.format(item)}`,
      );
      return `${name}(${value.size}) {${items}}`;
    }
    if (value instanceof Set)
      return `${name}(${value.size}) {${this.#list(value.values(), value.size, (item) => this.format(item))}}`;
    if (
      Array.isArray(value) ||
      ArrayBuffer.isView(value) ||
      /^(?:NodeList|HTMLCollection|FileList)$/.test(name)
    ) {
      const length = Number(readSafely(value, 'length') ?? 0);
      const indexes = Array.from({ length: Math.min(length, MAX_ITEMS) }, (_, index) => String(index));
      const items = this.#list(indexes, length, (index) => this.#property(value, index));
      return `${name === 'Array' ? '' : `${name}(${length}) `}[${items}]`;
    }
    // These keep what is worth knowing in accessors of their prototypes.
    const hasAccessors = value instanceof Event || value instanceof Blob || value instanceof Response;
    const inherited = hasAccessors
      ? ['type', 'name', 'size', 'status', 'url'].filter((key) => key in value)
      : [];
    return `${name && name !== 'Object' ? `${name} ` : ''}{${this.#properties(value, [...inherited, ...Object.keys(value)])}}`;
  }

  #properties(object: object, keys: string[]): string {
    return this.#list(keys, keys.length, (key) => `${clip(key, 100)}: ${this.#property(object, key)}`);
  }

  #property(object: object, key: string): string {
    const value = readSafely(object, key);
    const isGetter = value === undefined && 'get' in (Object.getOwnPropertyDescriptor(object, key) ?? {});
    return isGetter ? '[getter]' : this.format(value);
  }

  #list<Item>(items: Iterable<Item>, total: number, formatItem: (item: Item) => string): string {
    const parts: string[] = [];
    for (const item of items) {
      if (parts.length >= MAX_ITEMS || this.#remaining <= 0) break;
      parts.push(formatItem(item));
    }
    if (total > parts.length) parts.push(`… ${total - parts.length} more`);
    return parts.join(', ');
  }
}

/** Applies the format specifiers of the first argument, as the console does, and appends the other arguments. */
export function formatArguments(values: unknown[]): string {
  const formatter = new ValueFormatter();
  const [first, ...rest] = values.slice(0, MAX_ITEMS);
  const substitute = (specifier: string): string => {
    if (specifier === '%%') return '%';
    if (rest.length === 0) return specifier;
    const value = rest.shift();
    if (specifier === '%c') return '';
    if (!['%d', '%i', '%f'].includes(specifier)) return formatter.format(value);
    const number = isPrimitive(value) ? parseFloat(String(value)) : NaN;
    return String(specifier === '%f' ? number : Math.trunc(number));
  };
  let head = values.length > 0 ? formatter.format(first) : '';
  if (typeof first === 'string' && rest.length > 0) head = head.replace(/%[%sdifoOc]/g, substitute);
  return clip([head, ...rest.map((value) => formatter.format(value))].join(' '), MAX_TEXT_LENGTH);
}
