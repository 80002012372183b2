import { element } from '../folder/element.js';
import { FileTransfer } from './transfer.js';

const MAX_CONCURRENT = 3;

function files(count: number): string {
  return count === 1 ? '1 file' : `${count} files`;
}

/** Calls `take` with what is dropped anywhere on the page. */
function acceptDrops(take: (dropped: File[], hadFolder: boolean) => void): void {
  const hasFiles = ({ dataTransfer }: DragEvent): boolean => dataTransfer?.types.includes('Files') ?? false;
  const showTarget = (isShown: boolean): boolean => document.body.classList.toggle('dropping', isShown);
  // A picture that is dragged from the page itself counts as a file too.
  let isOwn = false;
  addEventListener('dragstart', () => (isOwn = true));
  addEventListener('dragend', () => (isOwn = false));
  addEventListener('dragleave', ({ relatedTarget }) => relatedTarget ?? showTarget(false));
  addEventListener('dragover', (event) => {
    if (showTarget(hasFiles(event) && !isOwn)) event.preventDefault();
  });
  addEventListener('drop', (event) => {
    showTarget(false);
    if (!hasFiles(event) || isOwn) return;
    event.preventDefault();
    const items = Array.from(event.dataTransfer?.items ?? []).filter(({ kind }) => kind === 'file');
    const plain = items.filter((item) => !item.webkitGetAsEntry()?.isDirectory);
    take(
      plain.flatMap((item) => item.getAsFile() ?? []),
      plain.length < items.length,
    );
  });
}

/** Keeps the screen on while files are sent, since a phone that locks stops sending. */
function createWakeLock(): (isWanted: boolean) => void {
  let lock: Promise<WakeLockSentinel | undefined> | undefined;
  return (isWanted) => {
    if (isWanted && 'wakeLock' in navigator)
      lock ??= navigator.wakeLock.request('screen').catch(() => undefined);
    if (isWanted) return;
    void lock?.then((held) => held?.release());
    lock = undefined;
  };
}

/** Makes the listing's uploader work. `refresh` shows what has been added. */
export function initUploader(section: HTMLElement, refresh: () => Promise<void>): void {
  const list = section.querySelector('ul') as HTMLElement;
  const status = section.querySelector('[role=status]') as HTMLElement;
  const all = element('button', { type: 'button', className: 'secondary', hidden: true });
  const keepScreen = createWakeLock();
  let transfers: FileTransfer[] = [];
  let remark = '';
  let isInBulk = false;
  const inState = (wanted: FileTransfer['state']): FileTransfer[] =>
    transfers.filter(({ state }) => state === wanted);
  const isBusy = (): boolean => transfers.some(({ isOpen }) => isOpen);

  const update = (): void => {
    if (isInBulk) return;
    for (const next of inState('waiting').slice(0, MAX_CONCURRENT - inState('sending').length)) next.start();
    const [added, failed] = [inState('added').length, inState('failed').length];
    const wanted = transfers.length - inState('cancelled').length;
    const progress = isBusy()
      ? `${added} of ${files(wanted)} added. Keep this page open.`
      : `${files(added)} added.`;
    status.textContent = [transfers.length > 0 && progress, failed > 0 && `${failed} failed.`, remark]
      .filter(Boolean)
      .join(' ');
    all.hidden = transfers.length < 2 || (!isBusy() && failed === 0);
    all.textContent = isBusy() ? 'Cancel all' : 'Retry failed';
    keepScreen(isBusy());
    if (!isBusy() && added > 0) refresh().catch(() => undefined);
  };

  const take = (picked: File[], hadFolder = false): void => {
    remark = hadFolder ? 'A folder cannot be added: drop the files that are in it.' : '';
    if (!isBusy()) transfers = inState('failed');
    transfers = transfers.concat(picked.map((file) => new FileTransfer(file, update)));
    list.replaceChildren(...transfers.map(({ row }) => row));
    update();
  };

  all.onclick = () => {
    isInBulk = true;
    if (isBusy()) for (const transfer of transfers.filter(({ isOpen }) => isOpen)) transfer.cancel();
    else for (const transfer of inState('failed')) transfer.retry();
    isInBulk = false;
    update();
  };
  for (const input of Array.from(section.querySelectorAll('input'))) {
    input.onchange = () => {
      take(Array.from(input.files ?? []));
      input.value = '';
    };
  }
  acceptDrops(take);
  addEventListener('beforeunload', (event) => isBusy() && event.preventDefault());
  status.after(all);
  section.hidden = false;
}
