import { randomUUID } from 'node:crypto';
import { PorchlightError } from '../common/index.js';
import type { Message } from './message.js';

const MAX_MESSAGES = 20;
export const MAX_MESSAGE_BYTES = 64 * 1024;
export const TOO_LONG = 'A text can be 64 KiB at most, so nothing was sent. Share it as a file instead.';

/** What the state says about messages. It holds no text, since `porchlight status` prints the state. */
export interface MessageSummary {
  count: number;
  latestId?: string;
}

interface MessageStoreOptions {
  now: () => number;
  onChange: () => void;
  /** A device sent a message. */
  onReceive: (message: Message) => void;
}

/** A URL with a user name is left as text: `https://bank.example@evil.example` does not lead where it seems to. */
function linkIn(text: string): string | undefined {
  const trimmed = text.trim();
  if (!/^https?:\/\/[^\s\p{C}]+$/iu.test(trimmed)) return undefined;
  try {
    const { href, username, password } = new URL(trimmed);
    return username || password ? undefined : href;
  } catch {
    return undefined;
  }
}

/** The latest messages, oldest first. They may hold secrets, so they are kept in memory only. */
export class MessageStore {
  #entries: { message: Message; retryKey: string | undefined }[] = [];

  constructor(private readonly options: MessageStoreOptions) {}

  list(): Message[] {
    return this.#entries.map(({ message }) => message);
  }

  summary(): MessageSummary {
    return { count: this.#entries.length, latestId: this.#entries.at(-1)?.message.id };
  }

  sendFromComputer(text: string): Message {
    return this.#add(text, { from: 'computer', fromComputer: true });
  }

  /** A retry that repeats `retryKey` and the text returns the first message, and adds no second one. */
  receive(from: string, text: string, retryKey?: string): Message {
    const earlier = this.#entries.find((entry) => entry.retryKey === retryKey && entry.message.text === text);
    if (retryKey && earlier) return earlier.message;
    const message = this.#add(text, { from, fromComputer: false }, retryKey);
    this.options.onReceive(message);
    return message;
  }

  clear(): void {
    this.#entries = [];
    this.options.onChange();
  }

  #add(text: string, sender: Pick<Message, 'from' | 'fromComputer'>, retryKey?: string): Message {
    if (Buffer.byteLength(text) > MAX_MESSAGE_BYTES) throw new PorchlightError('message_too_long', TOO_LONG);
    if (text.trim() === '')
      throw new PorchlightError('message_empty', 'The text is empty, so nothing was sent.');
    const time = new Date(this.options.now()).toISOString();
    const message = { id: randomUUID(), text, ...sender, time, link: linkIn(text) };
    this.#entries = [...this.#entries, { message, retryKey }].slice(-MAX_MESSAGES);
    this.options.onChange();
    return message;
  }
}
