import { type BrowserWindow, clipboard } from 'electron';
import * as v from 'valibot';
import { PorchlightError, sanitizeText } from '../common/index.js';
import type { CallCommand, CommandResult } from '../service/index.js';
import { createLockedWindow } from './lockdown.js';

const WINDOW_OPTIONS = { width: 900, height: 580, minWidth: 520, minHeight: 320, title: 'Inspect' };

/** All that the window's page can ask for. It shows text from the network, so it gets no other command. */
const RequestSchema = v.variant('name', [
  v.object({ name: v.literal('inspector.read'), input: v.strictObject({ after: v.number() }) }),
  v.object({ name: v.literal('inspector.clear'), input: v.strictObject({}) }),
  v.object({
    name: v.literal('inspector.copy'),
    input: v.strictObject({ text: v.pipe(v.string(), v.maxLength(16 * 1024 * 1024)) }),
  }),
]);

export type InspectorRequest = v.InferOutput<typeof RequestSchema>;
export type InspectorUpdate = CommandResult<'logs.watch'>;

/** The Inspect windows, one for each share at most. */
export class InspectorWindows {
  readonly #windows = new Map<string, BrowserWindow>();

  constructor(private readonly call: CallCommand) {}

  open(shareId: string): void {
    const existing = this.#windows.get(shareId);
    if (existing) {
      if (existing.isMinimized()) existing.restore();
      return existing.show();
    }
    const window = createLockedWindow('inspector', WINDOW_OPTIONS, (name, input) =>
      this.#handle(shareId, { name, input }),
    );
    this.#windows.set(shareId, window);
    window.once('closed', () => this.#windows.delete(shareId));
  }

  closeAll(): void {
    for (const window of this.#windows.values()) window.destroy();
  }

  async #handle(shareId: string, unchecked: unknown): Promise<InspectorUpdate | undefined> {
    const parsed = v.safeParse(RequestSchema, unchecked);
    if (!parsed.success)
      throw new PorchlightError('unknown_command', 'The Inspect window cannot ask for this.');
    const request = parsed.output;
    switch (request.name) {
      case 'inspector.read': {
        const markSeen = this.#windows.get(shareId)?.isMinimized() === false;
        return this.call('logs.watch', { shareId, after: request.input.after, markSeen });
      }
      case 'inspector.clear':
        await this.call('logs.clear', { shareId });
        return undefined;
      case 'inspector.copy':
        // It may be pasted into a terminal.
        await clipboard.writeText(request.input.text.replace(/[^\n\t]+/g, sanitizeText));
        return undefined;
    }
  }
}
