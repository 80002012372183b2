import { element } from '../folder/element.js';

/**
 * Files of this size check for free space first, because a browser may miss an error response while it is sending.
 */
const SPACE_CHECK_MIN_BYTES = 2 ** 20;

const LOST = 'The connection was lost, or the file could not be read.';

type State = 'waiting' | 'sending' | 'added' | 'failed' | 'cancelled';

const ACTIONS: Record<State, string> = {
  waiting: 'Cancel',
  sending: 'Cancel',
  added: '',
  failed: 'Retry',
  cancelled: 'Retry',
};

function parseResponse({ responseText }: XMLHttpRequest): { name?: string; message?: string } {
  try {
    return JSON.parse(responseText) as object;
  } catch {
    return {};
  }
}

/** The upload of one file, and its row in the list. */
export class FileTransfer {
  state: State = 'waiting';
  readonly row: HTMLElement;
  private readonly bar = element('progress', { max: 1, value: 0 });
  private readonly note = element('small');
  private readonly button = element('button', { type: 'button', className: 'secondary' });
  private request: XMLHttpRequest | undefined;

  constructor(
    private readonly file: File,
    private readonly onChange: () => void,
  ) {
    this.bar.setAttribute('aria-label', file.name);
    this.button.onclick = () => (this.isOpen ? this.cancel() : this.retry());
    const text = element('div', {}, element('strong', {}, file.name), this.note, this.bar);
    this.row = element('li', {}, text, this.button);
    this.show('waiting', 'Waiting');
  }

  get isOpen(): boolean {
    return this.state === 'waiting' || this.state === 'sending';
  }

  cancel(): void {
    this.request?.abort();
    // WebKit tells the server only with its next request.
    if (this.request) setTimeout(() => void fetch(`${location.pathname}.room`).catch(() => undefined), 250);
    this.end('cancelled', 'Cancelled');
  }

  retry(): void {
    this.end('waiting', 'Waiting');
  }

  start(): void {
    this.bar.value = 0;
    this.show('sending', 'Sending');
    if (this.file.size < SPACE_CHECK_MIN_BYTES) this.put();
    else this.open('GET', `.room?bytes=${this.file.size}`, () => this.put()).send();
  }

  private put(): void {
    const { file } = this;
    const name = encodeURIComponent(file.name.replace(/\p{Cs}/gu, '_') || 'file');
    const request = this.open('PUT', name, () => {
      const given = parseResponse(request).name ?? file.name;
      this.end('added', given === file.name.normalize() ? 'Added' : `Added as ${given}`);
    });
    request.upload.onprogress = ({ loaded, total }) => {
      if (this.request !== request || total === 0) return;
      this.bar.value = loaded / total;
      this.note.textContent = loaded < total ? `Sending, ${Math.floor((100 * loaded) / total)}%` : 'Saving';
    };
    request.send(file);
  }

  private open(method: string, name: string, onSuccess: () => void): XMLHttpRequest {
    const request = (this.request = new XMLHttpRequest());
    request.open(method, location.pathname + name);
    request.onerror = () => this.end('failed', LOST);
    request.onload = () => {
      if (request.status < 300) onSuccess();
      else if (request.status === 401) this.end('failed', 'This device is signed out. Pair it again.');
      else this.end('failed', parseResponse(request).message ?? LOST);
    };
    return request;
  }

  private end(state: State, note: string): void {
    this.request = undefined;
    this.show(state, note);
    this.onChange();
  }

  private show(state: State, note: string): void {
    this.state = this.row.dataset.state = state;
    this.note.textContent = note;
    this.bar.hidden = state !== 'sending';
    this.button.hidden = state === 'added';
    this.button.textContent = ACTIONS[state];
    this.button.setAttribute('aria-label', `${ACTIONS[state]} ${this.file.name}`);
  }
}
