// How each platform spells a command that runs at login. Nothing here loads Electron.

/** The Desktop Entry Specification quotes an argument first, and then escapes the result as a string. */
function quoteForDesktopEntry(argument: string): string {
  const quoted = `"${argument.replace(/["`$\\]/g, '\\$&')}"`;
  return quoted
    .replaceAll('\\', '\\\\')
    .replaceAll('\n', '\\n')
    .replaceAll('\r', '\\r')
    .replaceAll('%', '%%');
}

/** The contents of an XDG autostart file. */
export function desktopEntry(command: string[]): string {
  const fields = [
    'Type=Application',
    'Name=Porchlight',
    `Exec=${command.map(quoteForDesktopEntry).join(' ')}`,
    'Terminal=false',
  ];
  return `[Desktop Entry]\n${fields.join('\n')}\n`;
}

/** By major version, the first minor and patch release with electron/electron#50016. All releases from 41 have it. */
const QUOTES_SINCE: Partial<Record<number, [number, number]>> = { 38: [8, 6], 39: [8, 1], 40: [8, 0] };

function electronQuotesArguments(version: string): boolean {
  const [major = 0, minor = 0, patch = 0] = version.split('.').map((part) => parseInt(part, 10));
  const since = QUOTES_SINCE[major];
  return since ? (minor - since[0] || patch - since[1]) >= 0 : major > 40;
}

/** On Windows, backslashes are escapes only directly before a quote, the closing one included. */
function quoteForWindows(argument: string): string {
  const escaped = `${argument}"`.replace(/(?<!\\)(\\*)"/g, '$1$1\\"');
  return `"${escaped.slice(0, -2)}"`;
}

/** The `args` to give `app.setLoginItemSettings`. Only Windows takes any. */
export function loginArguments(args: string[], platform: NodeJS.Platform, electronVersion: string): string[] {
  if (platform !== 'win32') return [];
  return electronQuotesArguments(electronVersion) ? args : args.map(quoteForWindows);
}
