// The uploader of a listing, and of the page that an upload-only guest gets.
import './style.css';
import { element } from '../folder/element.js';
import { MAX_FILES, type Selection, watchSelections } from './picking.js';
import { confirmLeaving, keepScreenOn } from './stay-open.js';
import { FileTransfer, type TransferState } from './transfer.js';
import { actionButton, countOf, type StateCounts, summarize, TransferRow } from './view.js';

const MAX_CONCURRENT = 3;

const IOS_NOTE =
  'iOS converts HEIC photos to JPEG, and camera shots lose their Exif data. Check before you delete originals.';

/** An iPad says that it is a Mac. */
function isIos(): boolean {
  return (
    /iPhone|iPad/.test(navigator.userAgent) ||
    (navigator.userAgent.includes('Mac') && navigator.maxTouchPoints > 1)
  );
}

function skippedNote({ files, hidden, unreadable }: Selection): string {
  const notes = [
    hidden > 0 && `${countOf(hidden, 'hidden item')} skipped.`,
    unreadable > 0 && `${countOf(unreadable, 'item')} could not be read.`,
    files.length === 0 && 'There were no files to send.',
  ];
  return notes.filter(Boolean).join(' ');
}

/** Runs the transfers a few at a time, and keeps their rows and the summary current. */
class Uploader {
  private readonly rows = new Map<FileTransfer, TransferRow>();
  private readonly list: HTMLElement;
  private readonly status: HTMLElement;
  private readonly bar = element('progress', { max: 1, value: 0, hidden: true });
  private readonly cancelAll = actionButton('Cancel all', () => this.each((transfer) => transfer.cancel()));
  private readonly retryAll = actionButton('Retry all', () => this.retry());
  private readonly updateWakeLock: () => void;
  private note = '';
  private isUpdatePending = false;
  private hasNewFiles = false;

  constructor(section: HTMLElement) {
    const inputs = Array.from(section.querySelectorAll('input'));
    this.list = section.querySelector('ul') as HTMLElement;
    this.status = section.querySelector('[role=status]') as HTMLElement;
    this.bar.setAttribute('aria-label', 'All files');
    this.status.after(this.retryAll, this.cancelAll);
    this.list.before(this.bar);
    if (isIos()) section.querySelector('.actions')?.after(element('p', { className: 'ios-note' }, IOS_NOTE));
    this.updateWakeLock = keepScreenOn(inputs, () => this.isBusy);
    confirmLeaving(() => this.isBusy);
    watchSelections(inputs, (selection) => this.add(selection));
    const retryNow = (): void => this.each((transfer) => transfer.retryNow());
    addEventListener('online', retryNow);
    document.addEventListener('visibilitychange', retryNow);
    this.update();
    section.hidden = false;
  }

  private get transfers(): FileTransfer[] {
    return Array.from(this.rows.keys());
  }

  private get isBusy(): boolean {
    return this.transfers.some(({ isOpen }) => isOpen);
  }

  private each(action: (transfer: FileTransfer) => void): void {
    this.transfers.forEach(action);
  }

  private inState(wanted: TransferState): FileTransfer[] {
    return this.transfers.filter(({ state }) => state === wanted);
  }

  /** Files that the user cancelled on purpose are not sent again along with those that failed. */
  private retry(): void {
    const failed = this.inState('failed');
    for (const transfer of failed.length > 0 ? failed : this.inState('cancelled')) transfer.retry();
  }

  private add(selection: Selection): void {
    // A new batch starts with only the failures of the last one.
    for (const [transfer, row] of this.isBusy ? [] : this.rows) {
      if (transfer.state === 'failed') continue;
      row.element.remove();
      this.rows.delete(transfer);
    }
    const fits = this.rows.size + selection.files.length <= MAX_FILES;
    this.note = fits
      ? skippedNote(selection)
      : `Up to ${MAX_FILES.toLocaleString('en')} files can be sent at a time, so none of these was. Pick fewer.`;
    for (const picked of fits ? selection.files : []) {
      const transfer = new FileTransfer(picked, (changed) => this.onChange(changed));
      const row = new TransferRow(transfer);
      this.rows.set(transfer, row);
      this.list.append(row.element);
    }
    this.update();
  }

  /** One update covers all the changes of a task, so that Cancel all does not start the files that are next. */
  private onChange(transfer: FileTransfer): void {
    this.rows.get(transfer)?.render();
    this.hasNewFiles ||= transfer.state === 'added';
    if (this.isUpdatePending) return;
    this.isUpdatePending = true;
    queueMicrotask(() => {
      this.isUpdatePending = false;
      this.update();
    });
  }

  private update(): void {
    const counts: StateCounts = {
      waiting: 0,
      sending: 0,
      stalled: 0,
      cancelling: 0,
      added: 0,
      duplicate: 0,
      failed: 0,
      cancelled: 0,
    };
    const { transfers, isBusy } = this;
    let freeSlots = MAX_CONCURRENT - transfers.filter(({ isRunning }) => isRunning).length;
    let [doneBytes, totalBytes] = [0, 0];
    for (const transfer of transfers) {
      if (transfer.state === 'waiting' && freeSlots-- > 0) void transfer.run();
      counts[transfer.state]++;
      totalBytes += transfer.picked.file.size;
      doneBytes += transfer.isOpen ? transfer.sentBytes : transfer.picked.file.size;
    }
    // Screen readers announce every change of the status, also one to the same text.
    const text = `${summarize(counts)} ${this.note}`.trim();
    if (this.status.textContent !== text) this.status.textContent = text;
    this.bar.value = doneBytes / Math.max(totalBytes, 1);
    this.bar.hidden = this.cancelAll.hidden = !isBusy || transfers.length < 2;
    this.retryAll.hidden = counts.failed === 0 && (isBusy || counts.cancelled < 2);
    this.updateWakeLock();
    if (isBusy || !this.hasNewFiles) return;
    this.hasNewFiles = false;
    document.dispatchEvent(new Event('porchlight:uploaded'));
  }
}

const section = document.getElementById('upload');
if (section) new Uploader(section);
