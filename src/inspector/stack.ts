// Stack traces in the formats of V8 (`at name (url:1:2)`), and of SpiderMonkey and JavaScriptCore (`name@url:1:2`).

const MAX_FRAMES = 30;

export interface StackFrame {
  name: string;
  url: string;
  /** Both start at 1. A frame in native code has neither. */
  line?: number;
  column?: number;
  /** The source map lists this file as a library's. */
  isLibrary?: boolean;
}

function parseLocation(name: string, location: string): StackFrame {
  // Code from eval() has no URL of its own, and its position is not one in the script that called it.
  if (location.startsWith('eval at ') || location.includes(' > ')) return { name, url: 'eval' };
  const [position, line, column] = /:(\d{1,9})(?::(\d{1,9}))?$/.exec(location) ?? [];
  if (!position) return { name, url: location };
  return { name, url: location.slice(0, -position.length), line: Number(line), column: Number(column ?? 1) };
}

function parseV8Frame(line: string): StackFrame {
  const text = line.trim().slice('at '.length);
  const start = text.endsWith(')') ? text.indexOf(' (') : -1;
  if (start < 0) return parseLocation('', text.replace(/^async /, ''));
  return parseLocation(text.slice(0, start), text.slice(start + 2, -1));
}

/** A frame without a name may lack the `@`, and its URL may have one, as in `/@vite/client`. */
function parseOtherFrame(line: string): StackFrame {
  const at = /^[\w-]{1,30}:\/\//.test(line) ? -1 : line.indexOf('@');
  return parseLocation(line.slice(0, Math.max(at, 0)), line.slice(at + 1));
}

/** The page's script has already removed the message with which V8 begins a stack. */
export function parseStack(stack: string): StackFrame[] {
  const lines = stack.split('\n').filter((line) => line.trim() !== '');
  const v8Lines = lines.filter((line) => line.startsWith('    at '));
  if (v8Lines.length > 0) return v8Lines.slice(0, MAX_FRAMES).map(parseV8Frame);
  return lines.slice(0, MAX_FRAMES).map(parseOtherFrame);
}

export function formatStack(frames: StackFrame[]): string {
  return frames
    .map(({ name, url, line, column }) => {
      const location = line === undefined ? url : `${url}:${line}:${column ?? 1}`;
      return name && location ? `at ${name} (${location})` : `at ${location || name || '<anonymous>'}`;
    })
    .join('\n');
}

/** The first place in the app's own code, or else the first place at all, as `src/Cart.tsx:42`. */
export function sourceOf(frames: StackFrame[]): string | undefined {
  // WebKit gives no place for code in eval(), and the next frame would be the wrong one.
  if (frames[0]?.url === '') return undefined;
  const located = frames.filter(({ url, line }) => line !== undefined || url.includes('/'));
  const isOwn = ({ url, isLibrary }: StackFrame): boolean => !isLibrary && !url.includes('node_modules/');
  const frame = located.find(isOwn) ?? located[0];
  return frame && (frame.line === undefined ? frame.url : `${frame.url}:${frame.line}`);
}
