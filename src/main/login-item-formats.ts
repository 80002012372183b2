// How each platform spells a command that runs at login. Nothing here loads Electron.
import { escapeHtml } from '../common/index.js';

/** A file that makes the system start a command at login. `path` is relative to Electron's `base` folder. */
export interface LoginFile {
  base: 'appData' | 'home';
  path: string;
  contents: string;
}

/** The Desktop Entry Specification quotes an argument first, and then escapes the result as a string. */
function quoteForDesktopEntry(argument: string): string {
  const quoted = `"${argument.replace(/["`$\\]/g, '\\$&')}"`;
  return quoted
    .replaceAll('\\', '\\\\')
    .replaceAll('\n', '\\n')
    .replaceAll('\r', '\\r')
    .replaceAll('%', '%%');
}

function desktopEntry(command: string[]): string {
  const fields = [
    'Type=Application',
    'Name=Porchlight',
    `Exec=${command.map(quoteForDesktopEntry).join(' ')}`,
    'Terminal=false',
  ];
  return `[Desktop Entry]\n${fields.join('\n')}\n`;
}

function launchAgent(label: string, command: string[]): string {
  return `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
  <key>Label</key><string>${label}</string>
  <key>ProgramArguments</key>
  <array>${command.map((argument) => `<string>${escapeHtml(argument)}</string>`).join('')}</array>
  <key>RunAtLoad</key><true/>
  <key>LimitLoadToSessionType</key><string>Aqua</string>
  <key>ProcessType</key><string>Interactive</string>
</dict>
</plist>
`;
}

/**
 * `app.setLoginItemSettings` does nothing on Linux. On macOS it registers the running bundle with no arguments,
 * which loses the home folder and, under `npm start`, starts a bare Electron. Both get a file instead.
 */
export function loginFile(platform: NodeJS.Platform, id: string, command: string[]): LoginFile | undefined {
  if (platform === 'win32') return undefined;
  if (platform !== 'darwin')
    return { base: 'appData', path: `autostart/porchlight-${id}.desktop`, contents: desktopEntry(command) };
  const label = `app.porchlight.${id}`;
  return { base: 'home', path: `Library/LaunchAgents/${label}.plist`, contents: launchAgent(label, command) };
}

/** Linux desktops disable an autostart file by adding a key to it. */
export function isLoginFileEnabled(contents: string): boolean {
  return !/^(?:Hidden *= *true|X-GNOME-Autostart-enabled *= *false)/m.test(contents);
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

/** The `args` to give `app.setLoginItemSettings` on Windows. */
export function windowsLoginArguments(args: string[], electronVersion: string): string[] {
  return electronQuotesArguments(electronVersion) ? args : args.map(quoteForWindows);
}
