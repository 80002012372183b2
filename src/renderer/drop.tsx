import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { bridge, call } from './ipc.js';
import type { Navigate } from './routes.js';

/** Before Electron 32, a file carries its own path. */
function pathOf(file: File & { path?: string }): string {
  return file.path ?? bridge.pathOf(file);
}

/** Shares every path, continuing after a failure. Returns the error messages. */
async function shareAll(paths: string[], goTo: Navigate): Promise<string> {
  const problems = new Set<string>();
  for (const target of paths) {
    try {
      if (!target) throw new Error('That is not on a disk of this computer. Save it first, then drop it.');
      const { id } = await call('share.add', { target });
      goTo(paths.length === 1 ? { name: 'Share', shareId: id } : { name: 'Home' });
    } catch (error) {
      problems.add((error as Error).message);
    }
  }
  return [...problems].join(' ');
}

/** Makes the whole window a place to drop folders and files. */
export function DropZone({ goTo }: { goTo: Navigate }): JSX.Element {
  const [isOver, setOver] = useState(false);
  const [problem, setProblem] = useState('');
  useEffect(() => {
    const listening = new AbortController();
    const on = (name: 'dragover' | 'dragleave' | 'drop', act: (event: DragEvent) => void): void => {
      const listener = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes('Files')) return;
        event.preventDefault();
        act(event);
      };
      addEventListener(name, listener, { signal: listening.signal });
    };
    on('dragover', () => setOver(true));
    on('dragleave', ({ relatedTarget }) => setOver(relatedTarget !== null));
    on('drop', ({ dataTransfer }) => {
      setOver(false);
      void shareAll(Array.from(dataTransfer?.files ?? [], pathOf), goTo).then(setProblem);
    });
    return () => listening.abort();
  }, []);
  return (
    <>
      {isOver && <p class="drop-zone">Drop it here to share it with your devices</p>}
      {problem && (
        <div class="banner row">
          <p class="grow" role="alert">
            {problem}
          </p>
          <button onClick={() => setProblem('')}>Dismiss</button>
        </div>
      )}
    </>
  );
}
