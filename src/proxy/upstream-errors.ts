// What went wrong with an app, in plain words: for the device that asked, and for the owner.
import { errorCode } from '../common/index.js';

export interface UpstreamError {
  code: 'app_down' | 'bad_app_response';
  /** Follows the name of whoever failed. */
  summary: string;
  advice: string;
}

const PARSE_ERROR_CODES =
  /^HPE_|CONTENT_LENGTH_MISMATCH|^ERR_(ASSERTION|INVALID_(HTTP_TOKEN|CHAR)|HTTP2?_.*(STATUS|HEADER).*)$/;
const START_IT = 'Start it on the computer';
const SEE_LOG = "Look at the app's log on the computer";

function malformed(how: string): UpstreamError {
  return {
    code: 'bad_app_response',
    summary: `answered, but not in valid HTTP: ${how}`,
    advice: 'Mend the app',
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

/** `lastRead` is what the app had just sent, if its response had not begun. The client's errors tell too little. */
export function toUpstreamError(error: Error, lastRead: Buffer | undefined): UpstreamError {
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

/** Why the owner should know of this status, if at all. Browsers ask for icons and source maps on a guess. */
export function describeErrorStatus(status: number, path: string): string | undefined {
  if (status >= 500) return `had an error (${status})`;
  if (status === 404)
    return /favicon|apple-touch-icon|\.map$|\/\.well-known\//.test(path)
      ? undefined
      : 'has nothing at this address (404)';
  if (status === 413) return 'refused an upload as too large (413)';
  return [400, 403, 405, 421].includes(status) ? `refused the request (${status})` : undefined;
}
