import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { app } from 'electron';
import { removeFile, writeFilesAtomically } from '../files/index.js';
import { desktopEntry, loginArguments } from './login-item-formats.js';

/** A short identifier for a home folder, to name its files elsewhere on the system. */
export function homeId(home: string): string {
  return createHash('sha256').update(home).digest('hex').slice(0, 12);
}

/** The "Start at login" setting. It is read from the system, because the user can change it there too. */
export class LoginItem {
  readonly #args: string[];
  /** The XDG autostart file. `app.setLoginItemSettings` does nothing on Linux. */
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
