// The page's requests to the front door. Each has a timeout, and each can be sent again safely.

/** A computer that is asleep neither answers nor refuses, and a browser would wait for minutes. */
const READ_TIMEOUT_MS = 5000;
/** Longer, because a password may wait for the hash queue. */
const WRITE_TIMEOUT_MS = 10_000;

const REQUEST_ID_KEY = 'porchlight-request-id';

export type ApiResult<Body> = { ok: true; body: Body } | { ok: false; status: number; message: string };

/** Rejects if no complete response arrives in time. */
async function request<Body>(path: string, init: RequestInit, timeoutMs: number): Promise<ApiResult<Body>> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), timeoutMs);
  try {
    const response = await fetch(path, { ...init, signal: controller.signal });
    const body: unknown = response.status === 204 ? undefined : await response.json();
    if (response.ok) return { ok: true, body: body as Body };
    return { ok: false, status: response.status, message: (body as { message: string }).message };
  } finally {
    clearTimeout(timer);
  }
}

export function get<Body>(path: string): Promise<ApiResult<Body>> {
  return request(path, {}, READ_TIMEOUT_MS);
}

export function post<Body>(path: string, body: object = {}): Promise<ApiResult<Body>> {
  const headers = { 'content-type': 'application/json' };
  return request(path, { method: 'POST', headers, body: JSON.stringify(body) }, WRITE_TIMEOUT_MS);
}

let requestId: string | undefined;

/**
 * Names this tab's sign-ins. If a response is lost, the same link with the same id gets the same session, although the
 * link works only once. It is kept through a reload.
 */
export function signInRequestId(): string {
  if (requestId) return requestId;
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  requestId = Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
  try {
    requestId = sessionStorage.getItem(REQUEST_ID_KEY) ?? requestId;
    sessionStorage.setItem(REQUEST_ID_KEY, requestId);
  } catch {
    // Storage is switched off, so the id lasts only until the next reload.
  }
  return requestId;
}
