// Hooks for the browser's built-in functions. A Proxy preserves their names, static members and subclassing.
import type { AddressMapper } from '../../mapping/index.js';

export type UrlMapper = Pick<AddressMapper, 'map'>;

type Callable = (...values: unknown[]) => unknown;

/** Runs before the hooked function, and may modify its arguments in place. */
export type ArgumentHook<Self = unknown> = (values: unknown[], self: Self) => void;

function proxy<Self>(original: Callable, change: ArgumentHook<Self>): Callable {
  return new Proxy(original, {
    apply(target, self: Self, values: unknown[]) {
      change(values, self);
      return Reflect.apply(target, self, values);
    },
    construct(target, values: unknown[], made) {
      change(values, undefined as Self);
      return Reflect.construct(target, values, made) as object;
    },
  });
}

/** The prototype of one of the browser's classes, if this browser has it. */
export function prototypeOf(name: string): object | undefined {
  return (Reflect.get(self, name) as { prototype?: object } | undefined)?.prototype;
}

/** Hooks a function, a constructor or a property's setter. Does nothing if this browser lacks it. */
export function hookArguments<Self>(
  owner: object | undefined,
  name: string,
  change: ArgumentHook<Self>,
): void {
  if (!owner) return;
  const property: { set?: Callable } | undefined = Object.getOwnPropertyDescriptor(owner, name);
  if (property?.set) return void Object.defineProperty(owner, name, { set: proxy(property.set, change) });
  const original: unknown = property && !('value' in property) ? undefined : Reflect.get(owner, name);
  if (typeof original !== 'function') return;
  const wrapped = proxy(original as Callable, change);
  Reflect.set(owner, name, wrapped);
  const { prototype } = original as { prototype?: { constructor: unknown } };
  if (prototype?.constructor === original) prototype.constructor = wrapped;
}

/** Maps one argument if it is a string or a URL. Other values, such as Trusted Types, are unchanged. */
export function mapStringArgument<Self>(
  index: number,
  change: (text: string, self: Self) => string,
): ArgumentHook<Self> {
  return (values, self) => {
    const value = values[index];
    if (typeof value !== 'string' && !(value instanceof URL)) return;
    const changed = change(String(value), self);
    if (changed !== String(value)) values[index] = changed;
  };
}

export function mapUrlArgument(index: number, mapper: UrlMapper): ArgumentHook {
  return mapStringArgument(index, (url) => mapper.map(url));
}
