// The one entry point for IPC from a page, with its check of the sender.
import type { WebContents } from 'electron';
import { captureOutcome } from '../store/index.js';
import { CALL_CHANNEL } from './bridge.js';

/** Runs a command that a page sent. Both arguments are unchecked. */
export type PageCallHandler = (name: unknown, input: unknown) => Promise<unknown>;

/** Accepts calls only from the main frame of `contents`, and only while that frame is at `url`. */
export function handlePageCalls(contents: WebContents, url: string, handle: PageCallHandler): void {
  contents.ipc.handle(CALL_CHANNEL, ({ senderFrame }, name: unknown, input: unknown) => {
    if (senderFrame !== contents.mainFrame || senderFrame.url !== url)
      throw new Error("Only the window's own page may send commands.");
    return captureOutcome(() => handle(name, input));
  });
}
