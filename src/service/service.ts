import { type Call, runCommand } from './commands/index.js';
import type { Events } from './events.js';
import { followState, snapshot, type State } from './state.js';
import type { Parts } from './wiring.js';

/** The product as the tray and the terminal see it: commands in, state and events out. */
export class Service {
  readonly events: Events;

  constructor(private readonly parts: Parts) {
    this.events = parts.events;
  }

  get hasUnsavedRevocation(): boolean {
    return this.parts.access.hasUnsavedRevocation;
  }

  /** Checks the name and the input, whoever sent them, then runs the command. */
  readonly run = (name: unknown, input: unknown): Promise<unknown> => runCommand(this.parts, name, input);

  readonly call = this.run as Call;

  /** Calls `listener` with the state now, and after every change to it. */
  followState(listener: (state: State) => void): void {
    followState(this.parts, listener);
  }

  /** While the panel is open, the pairing link is renewed and the shares are looked at. */
  setWatched(isWatched: boolean): void {
    this.parts.access.pairing.isShown = isWatched;
    if (isWatched) this.refresh();
  }

  /** Catches up with the world at once, as after a sleep. */
  refresh(): void {
    void this.parts.upkeep.refresh();
  }

  /** Starts for a terminal, with further shares for this run. No command runs before `announce` is done. */
  serve(
    targets: string[],
    announce: (state: State, token: string | undefined) => Promise<void>,
  ): Promise<void> {
    const { settings, shares, server, access, queue } = this.parts;
    return queue.run(async () => {
      settings.reload();
      for (const target of targets) await shares.add({ target, from: process.cwd() }, 'for this run');
      const token = await server.start();
      access.pairing.issue();
      await announce(snapshot(this.parts), token);
    });
  }

  /** Finishes the changes under way and takes no more, after which the lock may be released. */
  close(): Promise<void> {
    return this.parts.queue.close(() => this.parts.server.stop());
  }
}
