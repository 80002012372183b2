import type { Refusal } from '../auth/internal.js';
import { Budget, OVER_BUDGET } from './budget.js';
import type { Exchange } from './exchange.js';

const TIMEOUT_MS = 20_000;

const NOT_JSON: Refusal = { status: 400, code: 'bad_request', message: 'The body must be complete JSON.' };

const bodiesBeingRead = new Budget({ perDevice: 16, guests: 16 });

/** Undefined if the body is longer than `maxBytes`. Empty if the exchange ends first. */
function readBodyBytes(exchange: Exchange, maxBytes: number): Promise<Buffer | undefined> {
  const { body, headers } = exchange;
  if (Number(headers['content-length']) > maxBytes) return Promise.resolve(undefined);
  if (!body) return Promise.resolve(Buffer.alloc(0));
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    body.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= maxBytes) return void chunks.push(chunk);
      body.pause();
      resolve(undefined);
    });
    body.on('end', () => resolve(Buffer.concat(chunks)));
    exchange.onClose(() => resolve(Buffer.alloc(0)));
    exchange.writeContinue();
  });
}

/** Reads a signed-in device's JSON request body, with bounds on its size, its time and how many are read at once. */
export async function readJsonBody(
  exchange: Exchange,
  maxBytes: number,
  tooLarge: Refusal,
): Promise<{ value: unknown } | Refusal> {
  const release = bodiesBeingRead.acquire(exchange);
  if (!release) return OVER_BUDGET;
  const timer = setTimeout(() => exchange.abort(), TIMEOUT_MS);
  const bytes = await readBodyBytes(exchange, maxBytes);
  clearTimeout(timer);
  release();
  // The rest of the body is not read, so an HTTP/1.1 connection cannot be used again.
  if (!bytes) return { ...tooLarge, headers: { connection: 'close' } };
  try {
    return { value: JSON.parse(bytes.toString()) };
  } catch {
    return NOT_JSON;
  }
}
