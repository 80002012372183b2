import type { Refusal } from '../auth/internal.js';
import { PorchlightError } from '../common/index.js';
import { type Exchange, readJsonBody } from '../http/index.js';
import type { Message } from './message.js';
import { MAX_MESSAGE_BYTES, type MessageStore, TOO_LONG } from './store.js';

/** JSON may spell each byte of the text as `\u0000`. */
const MAX_BODY_BYTES = 6 * MAX_MESSAGE_BYTES + 1024;

const TOO_LARGE: Refusal = { status: 413, code: 'message_too_long', message: TOO_LONG };
const NO_TEXT: Refusal = { status: 400, code: 'bad_request', message: 'The body needs "text" as a string.' };

/** Handles `POST /api/messages`. The gate has already refused everyone but the owner's devices. */
export async function receiveMessage(messages: MessageStore, exchange: Exchange): Promise<Message | Refusal> {
  const body = await readJsonBody(exchange, MAX_BODY_BYTES, TOO_LARGE);
  if ('status' in body) return body;
  const text = (body.value as { text?: unknown } | null)?.text;
  if (typeof text !== 'string') return NO_TEXT;
  try {
    const retryKey = exchange.headers['idempotency-key']?.toString();
    return messages.receive(exchange.principal?.deviceName ?? '', text, retryKey);
  } catch (error) {
    if (!(error instanceof PorchlightError)) throw error;
    return error.code === TOO_LARGE.code
      ? TOO_LARGE
      : { status: 400, code: error.code, message: error.message };
  }
}
