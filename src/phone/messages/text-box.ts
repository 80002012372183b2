// The box on the list of shares in which a device sends text to the computer and reads what it has sent.
import type { Message } from '../../messages/message.js';

const ROUTE = '/api/messages';
const TIMEOUT_MS = 10_000;
const MAX_BYTES = 64 * 1024;
const SENT = 'Sent to the computer.';
const TOO_LONG = 'A text can be 64 KiB at most, so nothing was sent. Shorten it, or upload it as a file.';
const UNCONFIRMED =
  'The computer did not answer, so the text may not have arrived. It is safe to send it again.';

export interface MessageBox {
  /** Shows the box with the current messages. Never rejects. */
  refresh(): Promise<void>;
  /** Empties and hides the box. */
  reset(): void;
}

function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Undefined if no complete response came in time. */
async function request(options?: RequestInit): Promise<{ ok: boolean; json: unknown } | undefined> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(ROUTE, { ...options, signal: controller.signal });
    return { ok: response.ok, json: await response.json() };
  } catch {
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

async function copy(text: string, shown: HTMLElement, button: HTMLElement): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    button.textContent = 'Copied';
  } catch {
    // The browser refused, so the text is selected for its own Copy command.
    getSelection()?.selectAllChildren(shown);
    button.textContent = 'Selected';
  }
  setTimeout(() => (button.textContent = 'Copy'), 2000);
}

function renderMessage({ text, from, fromComputer, time, link }: Message): HTMLElement {
  const shown = create('p', { className: 'message-text', dir: 'auto', tabIndex: 0 }, text);
  const clock = new Date(time).toLocaleTimeString([], { hour: 'numeric', minute: '2-digit' });
  const sender = create(
    'small',
    {},
    ...(fromComputer ? ['From the computer'] : ['Sent by ', create('bdi', {}, from)]),
    `, ${clock}`,
  );
  const copyButton = create('button', { type: 'button', className: 'secondary' }, 'Copy');
  copyButton.addEventListener('click', () => void copy(text, shown, copyButton));
  const open = link
    ? [
        create(
          'a',
          { href: link, target: '_blank', rel: 'noopener noreferrer', className: 'button secondary' },
          'Open',
        ),
      ]
    : [];
  return create(
    'li',
    {},
    shown,
    create('div', { className: 'message-actions' }, sender, ...open, copyButton),
  );
}

/** Fills `container`, which stays hidden until the first `refresh`. */
export function mountMessages(container: HTMLElement): MessageBox {
  const field = create('textarea', { id: 'message-text', rows: 2, placeholder: 'A link, a code or a note' });
  const sendButton = create('button', { className: 'secondary' }, 'Send');
  const status = create('p', { className: 'message-status' });
  const label = create('label', { htmlFor: field.id }, 'Send text to the computer');
  const form = create('form', {}, create('h2', {}, label), field, sendButton, status);
  const list = create('ul', { className: 'message-list' });
  field.setAttribute('autocapitalize', 'none');
  status.setAttribute('role', 'status');
  container.append(form, list);
  container.classList.add('messages');
  container.hidden = true;

  const items = new Map<string, HTMLElement>();
  /** Tells a stale response from the latest one. */
  let latestRequest = 0;
  /** Stays the same until a text is confirmed, so that sending it again cannot deliver it twice. */
  let retryKey: string | undefined;

  function setStatus(text: string, isError = false): void {
    status.textContent = text;
    status.classList.toggle('failed', isError);
  }

  /** Items that stay are not drawn again, so they keep their selection and the focus. */
  function show(messages: Message[]): void {
    for (const [id, item] of items) {
      if (messages.some((message) => message.id === id)) continue;
      item.remove();
      items.delete(id);
    }
    for (const message of messages.filter(({ id }) => !items.has(id))) {
      const item = renderMessage(message);
      items.set(message.id, item);
      list.prepend(item);
    }
  }

  async function refresh(): Promise<void> {
    container.hidden = false;
    const own = ++latestRequest;
    // The list of shares polls at the same time, and reports a computer that does not answer.
    const response = await request();
    if (response?.ok && own === latestRequest) show(response.json as Message[]);
  }

  async function send(): Promise<void> {
    const text = field.value;
    if (text.trim() === '') return setStatus('Type or paste a text first.', true);
    if (new Blob([text]).size > MAX_BYTES) return setStatus(TOO_LONG, true);
    retryKey ??= crypto.getRandomValues(new Uint32Array(4)).join('-');
    const headers = { 'content-type': 'application/json', 'idempotency-key': retryKey };
    setStatus('Sending…');
    sendButton.disabled = true;
    const response = await request({ method: 'POST', headers, body: JSON.stringify({ text }) });
    sendButton.disabled = false;
    if (container.hidden) return;
    if (!response) return setStatus(UNCONFIRMED, true);
    if (!response.ok) return setStatus((response.json as { message: string }).message, true);
    retryKey = undefined;
    if (field.value === text) field.value = '';
    setStatus(SENT);
    await refresh();
  }

  form.addEventListener('submit', (event) => {
    event.preventDefault();
    // The second tap of a double tap may come after the field has been emptied.
    const isSecondTap = field.value === '' && status.textContent === SENT;
    if (!sendButton.disabled && !isSecondTap) void send();
  });
  field.addEventListener('input', () => {
    if (!sendButton.disabled) setStatus('');
  });

  return {
    refresh,
    reset() {
      latestRequest++;
      container.hidden = true;
      field.value = '';
      setStatus('');
      show([]);
    },
  };
}
