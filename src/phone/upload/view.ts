// What the uploader shows: a row for each file, and a summary of all of them.
import { element } from '../folder/element.js';
import type { FileTransfer, TransferState } from './transfer.js';

export type StateCounts = Record<TransferState, number>;

const ACTIONS: Partial<Record<TransferState, string>> = {
  waiting: 'Cancel',
  sending: 'Cancel',
  stalled: 'Cancel',
  failed: 'Retry',
  cancelled: 'Retry',
};

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The second click of a double click is ignored, because the button may mean something else by then. */
export function actionButton(text: string, action: () => void): HTMLButtonElement {
  const button = element('button', { type: 'button', className: 'secondary' }, text);
  button.onclick = ({ detail }) => detail > 1 || action();
  return button;
}

function describe({ state, detail, sentBytes, picked: { file } }: FileTransfer): string {
  const otherName = detail === file.name.normalize() ? '' : ` as ${detail}`;
  switch (state) {
    case 'waiting':
      return 'Waiting';
    case 'sending':
      return sentBytes < file.size ? `Sending, ${Math.floor((100 * sentBytes) / file.size)}%` : 'Saving';
    case 'stalled':
      return detail;
    case 'cancelling':
      return detail ? `Cancelling. ${detail}` : 'Cancelling';
    case 'added':
      return `Added${otherName}`;
    case 'duplicate':
      return `Already there${otherName}`;
    case 'failed':
      return `Failed. ${detail}`;
    case 'cancelled':
      return 'Cancelled';
  }
}

export class TransferRow {
  readonly element: HTMLElement;
  private readonly bar = element('progress', { max: 1, value: 0 });
  private readonly note = element('small');
  private readonly button: HTMLButtonElement;
  private readonly name: string;

  constructor(private readonly transfer: FileTransfer) {
    const { file, folder } = transfer.picked;
    this.name = folder ? `${folder}/${file.name}` : file.name;
    this.bar.setAttribute('aria-label', this.name);
    this.button = actionButton('', () => (transfer.isOpen ? transfer.cancel() : transfer.retry()));
    const text = element('div', {}, element('strong', {}, this.name), this.note, this.bar);
    this.element = element('li', {}, text, this.button);
    this.render();
  }

  render(): void {
    const { state, sentBytes, picked } = this.transfer;
    const action = ACTIONS[state] ?? '';
    this.note.textContent = describe(this.transfer);
    this.bar.value = sentBytes / Math.max(picked.file.size, 1);
    if (this.element.dataset.state === state) return;
    this.element.dataset.state = state;
    this.bar.hidden = state !== 'sending' && state !== 'stalled';
    this.button.hidden = !action;
    this.button.textContent = action;
    this.button.setAttribute('aria-label', `${action} ${this.name}`);
  }
}

/** Counts every outcome, for example "2 files added, 1 already there, 1 failed." */
export function summarize(counts: StateCounts): string {
  const { added, duplicate, failed, cancelled, stalled } = counts;
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  if (total === 0) return '';
  const isBusy = added + duplicate + failed + cancelled < total;
  const outcomes = [
    isBusy ? `${added} of ${countOf(total, 'file')} added` : `${countOf(added, 'file')} added`,
    duplicate > 0 && `${duplicate} already there`,
    failed > 0 && `${failed} failed`,
    cancelled > 0 && `${cancelled} cancelled`,
  ];
  const advice =
    stalled > 0 ? ' Sending has stalled. Keep this page open to continue.' : ' Keep this page open.';
  return `${outcomes.filter(Boolean).join(', ')}.${isBusy ? advice : ''}`;
}
