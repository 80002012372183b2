// Sharing by dropping files on the window, and opening a page by pasting its address anywhere.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { bridge, call, messageOf, reportFailure } from './ipc.js';
import { type Navigate, routeTo, useNavigate } from './routes.js';

/** Before Electron 32, a file has its path as a property. */
function pathOf(file: File & { path?: string }): string {
  return file.path ?? bridge.pathOf(file);
}

/** Shares every path, continuing after a failure. */
async function shareAll(paths: string[], navigate: Navigate): Promise<void> {
  const problems = new Set<string>();
  for (const target of paths) {
    try {
      if (!target) throw new Error('That is not on a disk of this computer. Save it first, then drop it.');
      const shared = await call('desktop.share', { target });
      navigate(paths.length === 1 ? routeTo(shared) : { name: 'Home' });
    } catch (error) {
      problems.add(messageOf(error));
    }
  }
  if (problems.size > 0) reportFailure([...problems].join(' '));
}

function isDialogOpen(): boolean {
  return document.querySelector('dialog[open]') !== null;
}

export function DropZone(): JSX.Element | null {
  const navigate = useNavigate();
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const listeners = new AbortController();
    const onDrag = (name: 'dragover' | 'dragleave' | 'drop', handle: (event: DragEvent) => void): void => {
      const listener = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes('Files')) return;
        event.preventDefault();
        if (!isDialogOpen()) handle(event);
      };
      addEventListener(name, listener, { signal: listeners.signal });
    };
    onDrag('dragover', () => setOver(true));
    onDrag('dragleave', ({ relatedTarget }) => setOver(relatedTarget !== null));
    onDrag('drop', ({ dataTransfer }) => {
      setOver(false);
      void shareAll(Array.from(dataTransfer?.files ?? [], pathOf), navigate);
    });
    const onPaste = ({ clipboardData }: ClipboardEvent): void => {
      const target = clipboardData?.getData('text/plain');
      if (!target || isDialogOpen() || document.activeElement?.matches('input, textarea')) return;
      call('desktop.openPage', { target }).then((opened) => navigate(routeTo(opened)), reportFailure);
    };
    document.addEventListener('paste', onPaste, { signal: listeners.signal });
    return () => listeners.abort();
  }, []);
  return isOver ? <p class="drop-zone">Drop it here to share it with your devices</p> : null;
}
