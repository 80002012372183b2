import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { app } from 'electron';
import { errorCode, PorchlightError, toProblem } from '../common/index.js';
import { removeFile, writeFilesAtomically } from '../files/index.js';
import {
  isLoginFileEnabled,
  type LoginFile,
  loginFile,
  windowsLoginArguments,
} from './login-item-formats.js';

/** A short identifier for a home folder, to name its files elsewhere on the system. */
export function homeId(home: string): string {
  return createHash('sha256').update(home).digest('hex').slice(0, 12);
}

/** The "Start at login" setting. It is read from the system, because the user can change it there too. */
export class LoginItem {
  /** Used on Linux and macOS. */
  readonly #file: LoginFile | undefined;
  /** Used on Windows, where Electron writes a registry value. */
  readonly #windowsArgs: string[];

  constructor(home: string) {
    const args = [...(app.isPackaged ? [] : [app.getAppPath()]), `--home=${home}`];
    // An AppImage's own executable is in a mount that goes away when it quits.
    const command = [process.env.APPIMAGE || process.execPath, ...args];
    this.#file = loginFile(process.platform, homeId(home), command);
    this.#windowsArgs = windowsLoginArguments(args, process.versions.electron);
  }

  get isOn(): boolean {
    if (this.#file) return this.#isFileEnabled(this.#file) || this.#hasOldMacLoginItem();
    // Task Manager can disable the item, which leaves `openAtLogin` true.
    const { openAtLogin, executableWillLaunchAtLogin } = app.getLoginItemSettings({
      args: this.#windowsArgs,
    });
    return openAtLogin && executableWillLaunchAtLogin;
  }

  set(on: boolean): void {
    try {
      if (this.#hasOldMacLoginItem()) app.setLoginItemSettings({ openAtLogin: false });
      if (!this.#file) app.setLoginItemSettings({ openAtLogin: on, enabled: on, args: this.#windowsArgs });
      else if (on) writeFilesAtomically({ [pathOf(this.#file)]: this.#file.contents });
      else removeFile(pathOf(this.#file));
    } catch (error) {
      const cause = errorCode(error) ?? toProblem(error).message;
      const place = this.#file ? pathOf(this.#file) : 'the login item';
      throw new PorchlightError('not_saved', `Cannot change ${place} (${cause}). Check its permissions.`);
    }
    // Electron does not report a failure.
    if (this.isOn !== on)
      throw new PorchlightError(
        'not_saved',
        "The system did not take the change. Make it in the system's list of startup apps.",
      );
  }

  #isFileEnabled(file: LoginFile): boolean {
    try {
      return isLoginFileEnabled(readFileSync(pathOf(file), 'utf8'));
    } catch {
      // The system does not start a file that is missing or that it cannot read.
      return false;
    }
  }

  /** Earlier releases registered the app's bundle itself, which is started with no arguments. */
  #hasOldMacLoginItem(): boolean {
    return process.platform === 'darwin' && app.getLoginItemSettings().openAtLogin;
  }
}

function pathOf({ base, path }: LoginFile): string {
  return join(app.getPath(base), path);
}
