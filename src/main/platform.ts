// What the desktop does differently on each platform. Nothing here needs Electron.

/** On Wayland, a hidden window may never be painted, and so never be ready to show (electron/electron#48859). */
export function showsOnLoad(platform: NodeJS.Platform): boolean {
  return platform === 'linux';
}

/** The minor and patch release from which a line has electron/electron#50016. From 41 on, all have it. */
const QUOTES_FROM: Partial<Record<number, [number, number]>> = { 38: [8, 6], 39: [8, 1], 40: [8, 0] };

function electronQuotesArguments(electron: string): boolean {
  const [major = 0, minor = 0, patch = 0] = electron.split('.').map((part) => parseInt(part, 10));
  const from = QUOTES_FROM[major];
  return from ? (minor - from[0] || patch - from[1]) >= 0 : major > 40;
}

/** For Windows, a backslash is an escape only in a run that ends at a quote. */
function quote(argument: string): string {
  return `"${argument.replace(/(\\*)("|$)/g, (_, run: string, end: string) => run + run + (end && '\\"'))}"`;
}

/** What to give Electron so that a login item gets `args`. Only Windows takes any. */
export function loginArguments(args: string[], platform: NodeJS.Platform, electron: string): string[] {
  if (platform !== 'win32') return [];
  return electronQuotesArguments(electron) ? args : args.map(quote);
}

/** Linux's notifications read their body as markup, and not all of them decode an escape. */
export function notificationBody(text: string, platform: NodeJS.Platform): string {
  return platform === 'linux' ? text.replaceAll('<', '‹').replaceAll('>', '›') : text;
}

/** To macOS a folder with an extension may be an app or an installer, and opening that starts it. */
export function mayBeMacBundle(folder: string, platform: NodeJS.Platform): boolean {
  return platform === 'darwin' && /\.[^/]+\/*$/.test(folder);
}
