// Explains an app's failures in plain words, to the device that made the request and to the owner.
import { errorCode, escapeHtml } from '../common/index.js';
import { type Exchange, isNavigation, type PageRenderer } from '../http/index.js';
import type { ShareContext } from '../store/index.js';

interface UpstreamError {
  code: 'app_down' | 'bad_app_response';
  /** Completes a sentence that starts with the app's name. */
  summary: string;
  advice: string;
}

const PARSE_ERROR_CODES =
  /^HPE_|CONTENT_LENGTH_MISMATCH|^ERR_(ASSERTION|INVALID_(HTTP_TOKEN|CHAR)|HTTP2?_.*(STATUS|HEADER).*)$/;
export const RETRY_SECONDS = '3';
const START_IT = 'Start it on the computer';
const SEE_LOG = "Look at the app's log on the computer";

function malformed(detail: string): UpstreamError {
  return {
    code: 'bad_app_response',
    summary: `answered, but not in valid HTTP: ${detail}`,
    advice: 'Fix the app',
  };
}

function describeParseError(code: string, lastRead: string): string {
  if (/CONSTANT|VERSION/.test(code)) return 'it may be another kind of server, or want https://';
  const [head = ''] = lastRead.split('\r\n\r\n');
  if (/[^\r]\n/.test(head)) return 'its lines end in a bare line feed, without the carriage return';
  if (/CONTENT_LENGTH|TRANSFER_ENCODING/.test(code))
    return 'the length that it gives is not one clear number';
  if (/STATUS|ASSERTION/.test(code)) return 'its status line cannot be read';
  return 'one of its headers has a character that is not allowed';
}

/** `lastRead` is what the app last sent, if no response had started. undici's errors alone are too vague. */
function toUpstreamError(error: Error, lastRead: Buffer | undefined): UpstreamError {
  const code = errorCode(error) ?? '';
  if (PARSE_ERROR_CODES.test(code))
    return malformed(
      lastRead ? describeParseError(code, lastRead.toString('latin1')) : 'its body is not as long as it says',
    );
  if (code === 'UND_ERR_HEADERS_OVERFLOW') return malformed('its headers are larger than 64 KiB');

  if (/^bad (response|upgrade)$|switched protocols/.test(error.message))
    return malformed('it sent a 100 or a 101 that nobody asked for');
  if (/^ERR_SSL|^EPROTO$/.test(code))
    return { code: 'bad_app_response', summary: 'does not speak https', advice: 'Share it with http://' };
  if (code === 'project_not_running')
    return { code: 'app_down', summary: 'is not running', advice: START_IT };
  if (code === 'not_loopback')
    return {
      code: 'app_down',
      summary: 'is at an address that the computer does not have now',
      advice: 'Share it on localhost',
    };
  if (code === 'EACCES')
    return {
      code: 'app_down',
      summary: 'may not be reached by this user',
      advice: "Change its socket's permissions",
    };
  if (code === 'UND_ERR_SOCKET' || code === 'ECONNRESET' || code === 'EPIPE')
    return {
      code: 'app_down',
      summary: 'closed the connection before it had answered',
      advice: `${SEE_LOG}, or share it with https:// if it wants that`,
    };
  return { code: 'app_down', summary: 'is not answering', advice: START_IT };
}

/** Undefined for a status that the owner need not see. Browsers request icons and source maps speculatively. */
function describeErrorStatus(status: number, path: string): string | undefined {
  if (status >= 500) return `had an error (${status})`;
  if (status === 404)
    return /favicon|apple-touch-icon|\.map$|\/\.well-known\//.test(path)
      ? undefined
      : 'has nothing at this address (404)';
  if (status === 413) return 'refused an upload as too large (413)';
  return [400, 403, 405, 421].includes(status) ? `refused the request (${status})` : undefined;
}

function upstreamName(companion: number | undefined): string {
  return companion ? `Port ${companion}` : 'The app';
}

/** Reports one share's failed requests to the owner, and sends their error responses. */
export class FailureReporter {
  constructor(
    private readonly context: ShareContext,
    private readonly pages: PageRenderer,
  ) {}

  report({ method, path }: Exchange, reason: string): void {
    this.context.emit('failure', { method, path, reason });
  }

  /** The app or a companion responded with a status of 400 or above. */
  reportStatus(exchange: Exchange, companion: number | undefined, status: number): void {
    const summary = describeErrorStatus(status, exchange.path);
    if (summary) this.report(exchange, `${upstreamName(companion)} ${summary}.`);
  }

  /** The app or a companion sent no response, or only part of one. Ends the exchange. */
  sendError(exchange: Exchange, companion: number | undefined, error: Error, lastRead?: Buffer): void {
    if (exchange.closed) return;
    const { code, summary, advice } = toUpstreamError(error, lastRead);
    this.report(exchange, `${upstreamName(companion)} ${summary}.`);
    if (exchange.headersSent) return exchange.abort();
    const cause = `${companion ? `Port ${companion} of ` : ''}"${this.context.record.name}" ${summary}.`;
    if (code === 'app_down') {
      const message = `${cause} ${advice}; this page tries again by itself.`;
      const headers = { refresh: RETRY_SECONDS, 'retry-after': RETRY_SECONDS };
      return this.pages.refuse(exchange, { status: 502, code, message, headers });
    }
    const message = `${cause} ${advice}.`;
    if (!isNavigation(exchange)) return this.pages.refuse(exchange, { status: 502, code, message });
    this.pages.send(exchange, {
      status: 502,
      title: "The app's answer cannot be read",
      main: `<p>${escapeHtml(message)}</p>`,
    });
  }
}
