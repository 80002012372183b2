import { powerSaveBlocker } from 'electron';

/** Holds off the system's idle sleep. The screen may still go dark, and closing the lid still sleeps. */
export class SleepBlocker {
  #blockerId: number | undefined;

  get isActive(): boolean {
    return this.#blockerId !== undefined && powerSaveBlocker.isStarted(this.#blockerId);
  }

  setActive(isWanted: boolean): void {
    if (isWanted) {
      this.#blockerId ??= powerSaveBlocker.start('prevent-app-suspension');
    } else if (this.#blockerId !== undefined) {
      powerSaveBlocker.stop(this.#blockerId);
      this.#blockerId = undefined;
    }
  }
}
