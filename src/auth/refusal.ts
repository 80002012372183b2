import { type OutgoingHttpHeaders, STATUS_CODES } from 'node:http';
import { AuthError, type AuthErrorCode } from './errors.js';

/** An error response. `code` is stable; `message` names the cause and the next step. */
export interface Refusal {
  status: number;
  code: string;
  message: string;
  headers?: OutgoingHttpHeaders;
}

export const UNAUTHORIZED: Refusal = {
  status: 401,
  code: 'unauthorized',
  message: 'Sign in first, or send a valid token as "Authorization: Bearer TOKEN".',
};

export const CROSS_ORIGIN: Refusal = {
  status: 403,
  code: 'cross_origin',
  message: 'This request came from another site or port. Open the address itself instead.',
};

export const INVALID_LINK: Refusal = {
  status: 401,
  code: 'invalid_link',
  message: 'This link was already used or has expired. Get a new one.',
};

const INTERNAL_ERROR: Refusal = {
  status: 500,
  code: 'internal_error',
  message: 'The server could not finish this request. Try again.',
};

const RESPONSES_BY_CODE: Partial<Record<AuthErrorCode, Pick<Refusal, 'status' | 'headers'>>> = {
  bad_request: { status: 400 },
  too_many_sessions: { status: 409 },
  body_too_large: { status: 413, headers: { connection: 'close' } },
  busy: { status: 503, headers: { 'retry-after': '1' } },
};

/** Only messages written for clients are passed on: any other may hold a path or a secret. */
export function refusalFor(error: unknown): Refusal {
  if (!(error instanceof AuthError)) return INTERNAL_ERROR;
  const response = RESPONSES_BY_CODE[error.code];
  return response ? { ...response, code: error.code, message: error.message } : INTERNAL_ERROR;
}

export function refusalHeaders({ status, headers }: Refusal): OutgoingHttpHeaders {
  return { 'cache-control': 'no-store', ...(status === 401 && { 'www-authenticate': 'Bearer' }), ...headers };
}

export function refusalJson({ status, code, message }: Refusal): string {
  const error = (STATUS_CODES[status] ?? 'error').toLowerCase().replaceAll(' ', '_');
  return JSON.stringify({ error, code, message });
}
