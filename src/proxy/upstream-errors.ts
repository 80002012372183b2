// Explains an app's failures in plain words, to the device that made the request and to the owner.
import { errorCode } from '../common/index.js';
import { type Exchange, OVER_BUDGET, type PageRenderer } from '../http/index.js';
import type { ShareContext } from '../store/index.js';

interface UpstreamError {
  code: 'app_down' | 'bad_app_response';
  /** Completes a sentence that starts with the app's name. */
  summary: string;
  /** For the owner. A guest can do nothing on the computer, and is told to ask. */
  advice: string;
}

const PARSE_ERROR_CODES =
  /^HPE_|CONTENT_LENGTH_MISMATCH|^ERR_(ASSERTION|INVALID_(HTTP_TOKEN|CHAR)|HTTP2?_\w*(STATUS|HEADER))/;
export const RETRY_SECONDS = '3';
const GUEST_ADVICE = 'Tell the person who invited you';
/** With these, no connection was made, so the app cannot have seen the request. */
const NOT_CONNECTED =
  /^(?:ECONNREFUSED|ENOENT|EACCES|E[MN]FILE|EADDRNOTAVAIL|not_loopback|project_not_running)$/;
const NOT_RUNNING = 'is not running';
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
  if (error.message.includes('too many interim')) return malformed('it sent 1xx responses without end');
  if (/^ERR_SSL|^EPROTO$/.test(code))
    return { code: 'bad_app_response', summary: 'does not speak https', advice: 'Share it with http://' };
  if (code === 'project_not_running') return { code: 'app_down', summary: NOT_RUNNING, advice: START_IT };
  if (code === 'not_loopback')
    return {
      code: 'app_down',
      summary: 'is at an address that the computer does not have now',
      advice: 'Share it on localhost',
    };
  if (code === 'EMFILE' || code === 'ENFILE')
    return {
      code: 'app_down',
      summary: 'cannot be reached, because the computer has too many files open',
      advice: 'Close some programs on the computer',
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

interface UpstreamFailure {
  companion: number | undefined;
  error: Error;
  lastRead?: Buffer;
  /** Whether the app's response had started, so that the client must not get a complete one of any kind. */
  hasStarted?: boolean;
}

/** Reports one share's failed requests to the owner, and sends their error responses. */
export class FailureReporter {
  constructor(
    private readonly context: ShareContext,
    private readonly pages: PageRenderer,
  ) {}

  /** `reason` ends with what the owner can do about it. */
  report({ method, path }: Exchange, reason: string): void {
    this.context.emit('failure', { method, path, reason });
  }

  /** The app or a companion sent no response, or only part of one. Ends the exchange. */
  sendError(exchange: Exchange, { companion, error, lastRead, hasStarted }: UpstreamFailure): void {
    if (exchange.closed) return;
    const { code, summary, advice } = toUpstreamError(error, lastRead);
    this.report(exchange, `${companion ? `Port ${companion}` : 'The app'} ${summary}. ${advice}.`);
    if (hasStarted || exchange.headersSent) return exchange.abort();
    const isDown = code === 'app_down';
    const title = summary === NOT_RUNNING ? 'The app is not running' : undefined;
    this.pages.refuse(exchange, {
      status: 502,
      code,
      title: isDown ? title : "The app's answer cannot be read",
      message: `${this.#subject(companion)} ${summary}. ${exchange.isGuest ? GUEST_ADVICE : advice}.`,
      headers: isDown ? { refresh: RETRY_SECONDS, 'retry-after': RETRY_SECONDS } : {},
      mayHaveArrived: !NOT_CONNECTED.test(errorCode(error) ?? ''),
    });
  }

  /** The app's response would need more memory than the device may use. */
  sendOverBudget(exchange: Exchange): void {
    this.pages.refuse(exchange, { ...OVER_BUDGET, mayHaveArrived: true });
  }

  /** The app redirects the Host that it was sent to `origin`, which maps back to this share. */
  sendRedirectLoop(exchange: Exchange, companion: number | undefined, origin: string): void {
    const { name, preserveHost } = this.context.record;
    const summary = `keeps redirecting to ${origin}, which leads back to this page`;
    const command =
      preserveHost && !companion ? `porchlight share set ${shellWord(name)} --no-preserve-host` : undefined;
    const advice = command
      ? `It accepts only its own address. On the computer, turn off "Show the app its public address" in the share's options, or run:`
      : 'It accepts only that address. Share it by that address on the computer.';
    const finding = `${companion ? `Port ${companion}` : 'The app'} ${summary}. ${advice}`;
    this.report(exchange, command ? `${finding} ${command}` : finding);
    this.pages.refuse(exchange, {
      status: 502,
      code: 'redirect_loop',
      title: 'The app redirects in a loop',
      message: `${this.#subject(companion)} ${summary}. ${exchange.isGuest ? `${GUEST_ADVICE}.` : advice}`,
      command: exchange.isGuest ? undefined : command,
      mayHaveArrived: true,
    });
  }

  #subject(companion: number | undefined): string {
    return `${companion ? `Port ${companion} of ` : ''}"${this.context.record.name}"`;
  }
}

/** A share's name as it is typed in a command. One that would need escaping is left for the reader to fill in. */
export function shellWord(name: string): string {
  if (/^\w[\w.-]*$/.test(name)) return name;
  return /^[\p{L}\p{N}][\p{L}\p{N} ._-]*$/u.test(name) ? `"${name}"` : 'NAME';
}
