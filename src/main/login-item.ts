import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { app } from 'electron';
import { removeFile, writeFilesAtomically } from '../files/index.js';
import { desktopEntry } from './desktop-entry.js';
import { loginArguments } from './platform.js';

/** Tells apart what belongs to each home outside of it. */
export function homeId(home: string): string {
  return createHash('sha256').update(home).digest('hex').slice(0, 12);
}

/** Starting at login. The system holds the setting, since the user can change it there too. */
export class LoginItem {
  readonly #args: string[];
  /** Electron's own call does nothing on Linux, where an XDG autostart entry does the job. */
  readonly #entry: string | undefined;

  constructor(home: string) {
    this.#args = [...(app.isPackaged ? [] : [app.getAppPath()]), `--home=${home}`];
    const name = `porchlight-${homeId(home)}.desktop`;
    this.#entry = process.platform === 'linux' ? join(app.getPath('appData'), 'autostart', name) : undefined;
  }

  get isOn(): boolean {
    return this.#entry
      ? existsSync(this.#entry)
      : app.getLoginItemSettings({ args: this.#systemArgs }).openAtLogin;
  }

  set(on: boolean): void {
    if (!this.#entry) return app.setLoginItemSettings({ openAtLogin: on, args: this.#systemArgs });
    if (!on) return removeFile(this.#entry);
    // An AppImage's own executable is in a mount that goes away when it quits.
    writeFilesAtomically({
      [this.#entry]: desktopEntry([process.env.APPIMAGE || process.execPath, ...this.#args]),
    });
  }

  get #systemArgs(): string[] {
    return loginArguments(this.#args, process.platform, process.versions.electron);
  }
}
