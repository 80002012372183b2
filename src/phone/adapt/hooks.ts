// Hooks for the built-in functions of one window or worker. A Proxy preserves their names, static members and
// subclassing.
import type { UrlMapper } from '../../mapping/index.js';

export type Global = Window & typeof globalThis;
type Callable = (...args: unknown[]) => unknown;

/** The name of an interface, which stands for its prototype, or an object that has the members itself. */
type Owner = string | object | undefined;

/** Runs in place of the hooked function. `call` calls that with `args`, which may have been modified. */
type Interceptor<This> = (call: (self?: unknown) => unknown, self: This, args: unknown[]) => unknown;

/** Runs before the hooked function, and may modify its arguments in place. */
export type ArgumentHook<This = unknown> = (args: unknown[], self: This) => void;

/** Runs after the hooked function, and returns what the caller gets instead of `result`. */
type ResultHook<This, Result> = (result: Result, self: This, args: unknown[]) => unknown;

function intercept<This>(original: Callable, interceptor: Interceptor<This>): Callable {
  return new Proxy(original, {
    apply: (target, self: This, args: unknown[]) =>
      interceptor((receiver = self) => Reflect.apply(target, receiver, args), self, args),
    construct: (target, args: unknown[], newTarget) =>
      interceptor(() => Reflect.construct(target, args, newTarget), undefined as This, args) as object,
  });
}

/** Each method takes member names separated by spaces, and skips those that this browser lacks. */
export class Hooks {
  readonly #undo: (() => void)[] = [];

  constructor(readonly global: Global) {}

  /** Hooks methods, constructors or setters. */
  before<This>(owner: Owner, names: string, hook: ArgumentHook<This>): void {
    this.around<This>(owner, names, (call, self, args) => {
      hook(args, self);
      return call();
    });
  }

  /** Replaces methods, constructors or setters. */
  around<This>(owner: Owner, names: string, interceptor: Interceptor<This>): void {
    this.#replace(owner, names, 'set', interceptor);
  }

  /** Replaces the results of methods or getters. */
  after<This, Result>(owner: Owner, names: string, map: ResultHook<This, Result>): void {
    this.#replace<This>(owner, names, 'get', (call, self, args) => map(call() as Result, self, args));
  }

  /** Like `after`, for results that are strings. */
  mapResult<This>(owner: Owner, names: string, map: ResultHook<This, string>): void {
    this.after<This, unknown>(owner, names, (result, self, args) =>
      typeof result === 'string' ? map(result, self, args) : result,
    );
  }

  define(object: object, name: PropertyKey, descriptor: PropertyDescriptor): void {
    const previous = Object.getOwnPropertyDescriptor(object, name);
    Object.defineProperty(object, name, descriptor);
    this.onRemove(() =>
      previous ? Object.defineProperty(object, name, previous) : Reflect.deleteProperty(object, name),
    );
  }

  onRemove(undo: () => void): void {
    this.#undo.push(undo);
  }

  remove(): void {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  }

  #replace<This>(owner: Owner, names: string, accessor: 'get' | 'set', interceptor: Interceptor<This>): void {
    for (const name of names.split(' ')) {
      const holder = this.#findHolder(owner, name);
      if (!holder) continue;
      const descriptor = Object.getOwnPropertyDescriptor(holder, name) as Record<string, unknown>;
      const key = 'value' in descriptor ? 'value' : accessor;
      const original = descriptor[key];
      if (typeof original !== 'function' || !descriptor.configurable) continue;
      const value = intercept(original as Callable, interceptor);
      this.define(holder, name, { [key]: value });
      const { prototype } = original as { prototype?: { constructor: unknown } };
      if (prototype?.constructor === original) this.define(prototype, 'constructor', { value });
    }
  }

  #findHolder(owner: Owner, name: string): object | undefined {
    const hasMember = (object: object): boolean =>
      Object.getOwnPropertyDescriptor(object, name) !== undefined;
    if (typeof owner === 'string') {
      const prototype = (Reflect.get(this.global, owner) as { prototype?: object } | undefined)?.prototype;
      return prototype && hasMember(prototype) ? prototype : undefined;
    }
    // A worker's global object inherits its functions.
    let holder = owner ?? null;
    while (holder && !hasMember(holder)) holder = Object.getPrototypeOf(holder) as object | null;
    return holder ?? undefined;
  }
}

/** Maps one argument if it is a string or a URL. Other values, such as Trusted Types, are unchanged. */
export function mapStringArgument<This>(
  index: number,
  map: (text: string, self: This) => string,
): ArgumentHook<This> {
  return (args, self) => {
    const value = args[index];
    // `instanceof` would miss a URL from another frame.
    const isUrl = typeof value === 'object' && Object.prototype.toString.call(value) === '[object URL]';
    if (typeof value !== 'string' && !isUrl) return;
    const text = isUrl ? (value as URL).href : (value as string);
    const mapped = map(text, self);
    if (mapped !== text) args[index] = mapped;
  };
}

export function mapUrlArgument(index: number, mapper: UrlMapper): ArgumentHook {
  return mapStringArgument(index, (url) => mapper.map(url));
}
