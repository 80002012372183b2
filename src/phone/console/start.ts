// Reports a page's console calls and errors to the computer. The page behaves as it would without this.
import type { ConsoleLevel } from '../../inspector/entries.js';
import { RESERVED_PATH } from '../../mapping/index.js';
import { clip, formatArguments, isPrimitive, MAX_TEXT_LENGTH, stackOf } from './format.js';
import { type PageEvent, Reporter } from './reporter.js';

/** Formatting objects may take this many milliseconds in each second. Further calls are counted as dropped. */
const FORMAT_MS_PER_SECOND = 50;
/** A stack costs far more than the rest of a call, so a loop gets one only for its first lines. */
const STACKS_PER_SECOND = 200;
/** Longer strings are cut at once, so that the queue does not keep them in memory. */
const MAX_DEFERRED_LENGTH = 500;

const LEVELS: Record<string, ConsoleLevel> = {
  debug: 'debug',
  log: 'log',
  dir: 'log',
  dirxml: 'log',
  table: 'log',
  trace: 'log',
  group: 'log',
  groupCollapsed: 'log',
  info: 'info',
  warn: 'warn',
  error: 'error',
  assert: 'error',
};

/** What is left of the current second's budget. */
class WorkBudget {
  formatMs = 0;
  stacks = 0;
  #renewedAt = -Infinity;

  renew(now: number): this {
    if (now - this.#renewedAt < 1000) return this;
    [this.#renewedAt, this.formatMs, this.stacks] = [now, FORMAT_MS_PER_SECOND, STACKS_PER_SECOND];
    return this;
  }
}

function isCheapToKeep(value: unknown): boolean {
  return typeof value === 'string' ? value.length <= MAX_DEFERRED_LENGTH : isPrimitive(value);
}

function withoutQuery(url: string): string {
  const end = url.search(/[?#]/);
  return clip(end < 0 ? url : url.slice(0, end), 500);
}

function hookConsole(reporter: Reporter): void {
  // Errors have their own budget, so that other output cannot use it up.
  const [forErrors, forOthers] = [new WorkBudget(), new WorkBudget()];
  let previous: { values: unknown[]; text: () => string } | undefined;
  let isReporting = false;

  /** Equal arguments get the same function, by which the reporter recognizes a repeat. */
  function deferText(values: unknown[]): () => string {
    const isSame =
      previous?.values.length === values.length && previous.values.every((one, i) => one === values[i]);
    if (!previous || !isSame) previous = { values, text: () => formatArguments(values) };
    return previous.text;
  }

  function report(
    name: string,
    type: ConsoleLevel,
    values: unknown[],
    now: number,
    callStack?: string,
  ): void {
    if (name === 'assert') values = [`Assertion failed${values.length > 1 ? ':' : ''}`, ...values.slice(1)];
    const frames = callStack
      ?.replace(/^Error\n/, '')
      .slice(0, 4000)
      .split('\n');
    // The nearest frames are enough to find the app's own line.
    const caller = frames?.slice(0, 6).join('\n');
    const trace = name === 'trace' ? frames?.slice(1).join('\n') : undefined;
    if (values.every(isCheapToKeep))
      return reporter.add({ type, text: deferText(values), stack: trace, caller }, now);
    const budget = type === 'error' ? forErrors : forOthers;
    if (budget.formatMs <= 0) return reporter.drop();
    const stack = values.map(stackOf).find(Boolean) ?? trace;
    reporter.add({ type, text: formatArguments(values), stack, caller }, now);
    budget.formatMs -= reporter.now() - now;
  }

  const methods = console as unknown as Record<string, ((...values: unknown[]) => void) | undefined>;
  for (const [name, type] of Object.entries(LEVELS)) {
    const original = methods[name];
    if (!original) continue;
    methods[name] = new Proxy(original, {
      apply(target, receiver, values: unknown[]) {
        // A proxy that is being formatted may log from its traps.
        if (!isReporting && !reporter.isStopped && !(name === 'assert' && values[0])) {
          isReporting = true;
          try {
            const now = reporter.now();
            const budget = (type === 'error' ? forErrors : forOthers).renew(now);
            // Captured here, so that exactly one frame is ours.
            report(name, type, values, now, budget.stacks-- > 0 ? new Error().stack : undefined);
          } catch {
            // Out of stack space, or the page has replaced a built-in. Its own call must still succeed.
          }
          isReporting = false;
        }
        Reflect.apply(target, receiver, values);
      },
    });
  }
}

function describeUncaught({ error, message, filename, lineno, colno }: ErrorEvent): PageEvent {
  const value: unknown = error;
  const text =
    value === null || value === undefined
      ? clip(message, MAX_TEXT_LENGTH)
      : `Uncaught ${formatArguments([value])}`;
  const stack = stackOf(value) ?? '';
  // A syntax error and a thrown string have their place only in the event. For code in eval(), WebKit
  // gives the file name "undefined".
  const hasPlace = /:\d+\)?$/m.test(stack);
  return {
    type: 'uncaught',
    text,
    stack: hasPlace || !filename.includes(':') ? stack : `@${clip(filename, 2000)}:${lineno}:${colno}`,
  };
}

function describeFailedLoad(element: Element): PageEvent | undefined {
  const owner = element as { currentSrc?: unknown; src?: unknown; href?: unknown; data?: unknown };
  const candidates = [owner.currentSrc, owner.src, owner.href, owner.data, element.getAttribute('href')];
  const url = candidates.find((value): value is string => typeof value === 'string' && value !== '');
  const isModule = element.getAttribute('type') === 'module';
  if (!url && !isModule) return undefined;
  const what = `<${element.localName}> ${withoutQuery(url ?? '(inline)')}`;
  return {
    type: 'uncaught',
    text: `Failed to load ${what}${isModule ? ', or a module that it imports' : ''}`,
  };
}

function describeViolation(event: SecurityPolicyViolationEvent): PageEvent {
  const { blockedURI, effectiveDirective, violatedDirective, disposition, sourceFile, lineNumber } = event;
  const verb = disposition === 'report' ? 'would block' : 'blocked';
  return {
    type: 'uncaught',
    text: `Content Security Policy (${effectiveDirective || violatedDirective}) ${verb} ${withoutQuery(blockedURI)}`,
    stack: sourceFile ? `@${clip(sourceFile, 2000)}:${lineNumber}:${event.columnNumber}` : undefined,
  };
}

function listenForErrors(reporter: Reporter): void {
  // In the capture phase, since a failed load does not bubble and a page's own listener may stop an event.
  const on = (type: string, describe: (event: never) => PageEvent | undefined): void =>
    addEventListener(
      type,
      (event) => {
        try {
          const described = describe(event as never);
          if (described) reporter.add(described);
        } catch {
          // An error here would be reported as the page's own.
        }
      },
      true,
    );
  on('error', (event: Event) => {
    if (event instanceof ErrorEvent) return describeUncaught(event);
    return event.target instanceof Element ? describeFailedLoad(event.target) : undefined;
  });
  on('unhandledrejection', ({ reason }: PromiseRejectionEvent) => ({
    type: 'uncaught',
    text: `Unhandled rejection: ${formatArguments([reason])}`,
    stack: stackOf(reason),
  }));
  on('securitypolicyviolation', (event: SecurityPolicyViolationEvent) => {
    const { blockedURI, disposition } = event;
    // Otherwise each report would cause the next.
    if (blockedURI === reporter.url && disposition !== 'report') reporter.stop();
    const isOurs = blockedURI.includes(RESERVED_PATH) && !blockedURI.includes(`${RESERVED_PATH}port/`);
    return isOurs ? undefined : describeViolation(event);
  });
}

/** Behind a certificate warning, browsers refuse service workers, and many apps fail silently. */
function watchServiceWorkers(reporter: Reporter): void {
  if (typeof ServiceWorkerContainer === 'undefined') return;
  const prototype = ServiceWorkerContainer.prototype as {
    register: (...values: never[]) => Promise<unknown>;
  };
  prototype.register = new Proxy(prototype.register, {
    apply: (target, receiver, values: never[]) =>
      Reflect.apply(target, receiver, values).catch((error: unknown) => {
        if (/SSL|certificate/i.test(formatArguments([error])))
          reporter.add({ type: 'service-worker', text: '' });
        throw error;
      }),
  });
}

/** Call before anything else in a page or a worker has run. */
export function startConsole(origin: string): void {
  const reporter = new Reporter(origin);
  hookConsole(reporter);
  listenForErrors(reporter);
  if (typeof document === 'undefined') return;
  watchServiceWorkers(reporter);
  // Load events do not reach the window.
  const onLoad = ({ target }: Event): void => {
    if (target instanceof HTMLScriptElement && target.src) reporter.addScript(target.src);
  };
  document.addEventListener('load', onLoad, true);
  document.addEventListener('visibilitychange', () => reporter.setLeaving(document.hidden), true);
  addEventListener('pagehide', () => reporter.setLeaving(true), true);
}
