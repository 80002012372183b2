import type { ActivityEvent } from '../common/index.js';
import { type CallCommand, runCommand } from './commands/index.js';
import type { ServiceEvents } from './events.js';
import { watchState, getState, type ServiceState } from './state.js';
import type { Components } from './components.js';

/** The interface that the tray app and the CLI use: they send commands, and receive state and events. */
export class Service {
  readonly events: ServiceEvents;

  constructor(private readonly components: Components) {
    this.events = components.events;
  }

  get hasUnsavedRevocation(): boolean {
    return this.components.access.hasUnsavedRevocation;
  }

  /** Validates the name and the input, then runs the command. `call` is the typed form. */
  readonly run = (name: unknown, input: unknown): Promise<unknown> =>
    runCommand(this.components, name, input);

  readonly call = this.run as CallCommand;

  getState(): ServiceState {
    return getState(this.components);
  }

  /** Calls `listener` with the state now, and after every change to it. */
  watchState(listener: (state: ServiceState) => void): void {
    watchState(this.components, listener);
  }

  /** While the panel is open, the pairing link is renewed and the shares' health is checked. */
  setPanelVisible(isVisible: boolean): void {
    this.components.access.pairing.isVisible = isVisible;
    if (isVisible) this.refresh();
  }

  /** Logs a change that the tray app made outside the command table. */
  report(event: ActivityEvent): void {
    this.components.report(event);
    this.components.activity.save();
  }

  /** Runs the periodic refresh now, for example after the computer has slept. */
  refresh(): void {
    void this.components.maintenance.refresh();
  }

  /** Starts for `porchlight serve`, with extra shares for this run only. No command runs before `announce` is done. */
  serve(
    targets: string[],
    announce: (state: ServiceState, token: string | undefined) => Promise<void>,
  ): Promise<void> {
    const { settings, shares, server, access, queue } = this.components;
    return queue.run(async () => {
      settings.reload();
      for (const target of targets) await shares.add({ target, from: process.cwd() }, 'for this run');
      const token = await server.start();
      access.pairing.issue();
      await announce(getState(this.components), token);
    });
  }

  /** Finishes the queued commands, rejects new ones and stops the server. The lock may then be released. */
  close(): Promise<void> {
    const { queue, revocationQueue, server, inspector } = this.components;
    return queue.close(() => revocationQueue.close(() => server.stop())).finally(() => inspector.close());
  }
}
