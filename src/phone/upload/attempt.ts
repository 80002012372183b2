// The requests of a tus upload. Each function makes one attempt, and `FileTransfer` decides what follows.
import { type DetailedError, type HttpResponse, Upload } from 'tus-js-client';

const ENDPOINT = '/.porchlight/uploads';
/** After this long without progress, the computer is asked whether it is still receiving. */
const QUIET_MS = 4000;
const REQUEST_TIMEOUT_MS = 6000;
/**
 * A browser may miss a refusal that arrives while it is sending, and report a network error instead. So after an
 * error, the first piece is small enough to be sent completely.
 */
const CAUTIOUS_CHUNK_BYTES = 256 * 1024;
const TEMPORARY_STATUSES = [408, 409, 423, 429, 503, 504];

const SIGNED_OUT = 'This device is signed out, or its invitation has ended. Sign in again, then retry.';

export type AttemptOutcome =
  | { kind: 'added' | 'duplicate'; name: string }
  | { kind: 'cancelled' }
  | { kind: 'refused'; message: string }
  /** The computer did not answer. */
  | { kind: 'offline' }
  /** The computer answered that it cannot continue yet. */
  | { kind: 'busy'; message?: string }
  /** The next attempt can start at once. */
  | { kind: 'restart' };

/** What the attempts for one file have in common. */
export interface UploadSession {
  file: File;
  metadata: Record<string, string>;
  /** The upload's address, once the computer has given it. */
  url?: string;
  isCautious: boolean;
  /** The sender's view of how far it is. Also called when the computer answers after a pause. */
  onProgress: (bytes: number) => void;
}

interface Reply {
  status: number;
  header: (name: string) => string | null | undefined;
  body: string;
}

function toReply(response: HttpResponse): Reply {
  return {
    status: response.getStatus(),
    header: (name) => response.getHeader(name),
    body: response.getBody(),
  };
}

/** Undefined if the computer does not answer in time. */
async function request(method: 'HEAD' | 'DELETE', url: string): Promise<Reply | undefined> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), REQUEST_TIMEOUT_MS);
  try {
    const response = await fetch(url, {
      method,
      headers: { 'tus-resumable': '1.0.0' },
      signal: controller.signal,
    });
    return {
      status: response.status,
      header: (name) => response.headers.get(name),
      body: await response.text(),
    };
  } catch {
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

/** What the computer says became of the file, if the upload has ended. */
function resultOf({ header }: Reply): AttemptOutcome | undefined {
  const kind = header('porchlight-result');
  if (kind === 'cancelled') return { kind };
  if (kind !== 'added' && kind !== 'duplicate') return undefined;
  return { kind, name: decodeURIComponent(header('porchlight-name') ?? '') };
}

function messageOf({ status, body }: Reply): string | undefined {
  if (status === 401) return SIGNED_OUT;
  try {
    return (JSON.parse(body) as { message?: string }).message;
  } catch {
    return undefined;
  }
}

function refusalOf(reply: Reply): AttemptOutcome {
  const message = messageOf(reply);
  if (TEMPORARY_STATUSES.includes(reply.status))
    return { kind: 'busy', message: reply.status > 500 ? message : undefined };
  return { kind: 'refused', message: message ?? `The computer refused it (status ${reply.status}).` };
}

/** Sends what the computer does not have yet. `stop` ends the attempt early, with the outcome `restart`. */
export function sendRest(session: UploadSession): { outcome: Promise<AttemptOutcome>; stop: () => void } {
  let settle: (outcome: AttemptOutcome) => void;
  const outcome = new Promise<AttemptOutcome>((resolve) => (settle = resolve));
  let watchdog: ReturnType<typeof setTimeout> | undefined;
  let confirmedOffset: string | null | undefined;
  let [isOver, activityCount] = [false, 0];

  const finish = (result: AttemptOutcome): void => {
    if (isOver) return;
    isOver = true;
    clearTimeout(watchdog);
    void upload.abort();
    settle(result);
  };

  const noteActivity = (): void => {
    activityCount++;
    clearTimeout(watchdog);
    if (!isOver) watchdog = setTimeout(() => void checkProgress(), QUIET_MS);
  };

  // Silence alone proves nothing: the link may be slow, or the computer may be saving a large file.
  const checkProgress = async (): Promise<void> => {
    const before = activityCount;
    const reply = session.url
      ? await request('HEAD', session.url)
      : await new Promise<undefined>((resolve) => setTimeout(resolve, REQUEST_TIMEOUT_MS));
    if (activityCount !== before) return;
    if (!reply) return finish({ kind: 'offline' });
    const offset = reply.header('upload-offset');
    const isAdvancing = reply.status === 423 || (reply.status === 200 && offset !== confirmedOffset);
    confirmedOffset = offset;
    const result = resultOf(reply);
    if (result || !isAdvancing) finish(result ?? { kind: 'restart' });
    else noteActivity();
  };

  const onError = (error: Error | DetailedError): void => {
    const { originalRequest, originalResponse } = error as Partial<DetailedError>;
    if (!originalResponse) return finish({ kind: 'offline' });
    const refusal = refusalOf(toReply(originalResponse));
    if (refusal.kind === 'busy') return finish(refusal);
    // A response to HEAD has no message. Creating the upload again either finds it, or gives the reason.
    const isHead = originalRequest?.getMethod() === 'HEAD';
    session.url = isHead || originalResponse.getStatus() === 404 ? undefined : session.url;
    finish(isHead ? { kind: 'restart' } : refusal);
  };

  const upload = new Upload(session.file, {
    // With an endpoint, the library would silently start again from zero after any error from HEAD.
    ...(session.url ? { uploadUrl: session.url } : { endpoint: new URL(ENDPOINT, location.href).href }),
    metadata: session.metadata,
    chunkSize: session.isCautious ? CAUTIOUS_CHUNK_BYTES : Infinity,
    retryDelays: null,
    storeFingerprintForResuming: false,
    onBeforeRequest() {
      // The library's `abort()` does not stop a request that it has prepared but not yet sent.
      if (isOver) throw new Error('The attempt has ended.');
    },
    onAfterResponse(sent, response) {
      noteActivity();
      if (sent.getMethod() !== 'POST' || response.getStatus() !== 201) return;
      session.url = response.getHeader('location');
      const result = resultOf(toReply(response));
      // The computer has part of this file from an earlier visit, but the library would send it from the start.
      if (result || response.getHeader('upload-offset') !== '0') finish(result ?? { kind: 'restart' });
    },
    onProgress(bytes) {
      noteActivity();
      if (!isOver) session.onProgress(bytes);
    },
    onChunkComplete: () => (upload.options.chunkSize = Infinity),
    onSuccess: ({ lastResponse }) => finish(resultOf(toReply(lastResponse)) ?? { kind: 'busy' }),
    onError,
  });
  noteActivity();
  upload.start();
  return { outcome, stop: () => finish({ kind: 'restart' }) };
}

/** Asks the computer to drop the upload. `wasAllSent` tells whether it may have been stored already. */
export async function cancelUpload(url: string, wasAllSent: boolean): Promise<AttemptOutcome> {
  const reply = await request('DELETE', url);
  if (!reply) return { kind: 'offline' };
  const outcome = resultOf(reply) ?? refusalOf(reply);
  if (outcome.kind !== 'refused') return outcome;
  if (!wasAllSent) return { kind: 'cancelled' };
  return {
    kind: 'refused',
    message: 'The computer cannot tell whether this file was added. Retry to find out.',
  };
}
