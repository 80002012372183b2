// Content negotiation: chooses the headers with which a file is sent.
import { type Exchange, isNavigation } from '../http/index.js';
import { contentTypeOf, inertContentType, PLAIN_TEXT_ON_NAVIGATION } from './content-type.js';
import type { OpenFile } from './worker/open-file.js';
import { contentDisposition, type Representation } from './send-file.js';
import { OCTET_STREAM, precompressedAs, typeByName } from './file-types.js';
import { copyToolOf, hasFlagWithValue, hasQueryFlag } from './request.js';

const SVG = 'image/svg+xml';

/** Allows no script and no request, and gives the document an opaque origin. */
const SANDBOX = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** Safari before 16.4 sends no `Sec-Fetch-Mode`. */
function isLoadedByPage(exchange: Exchange): boolean {
  const { 'sec-fetch-mode': mode, 'sec-fetch-dest': destination, referer } = exchange.headers;
  return (mode ?? destination ?? referer) !== undefined && !isNavigation(exchange);
}

function acceptsEncoding({ headers }: Exchange, encoding: string): boolean {
  return String(headers['accept-encoding'])
    .split(',')
    .some((item) => {
      const [name, weight] = item.split(';').map((part) => part.trim().toLowerCase());
      return name === encoding && !/^q=0(\.0*)?$/.test(weight ?? '');
    });
}

/**
 * `isUpload` marks active content that a device uploaded. It is sent with a type and a policy that stop it
 * running.
 */
export function selectRepresentation(
  exchange: Exchange,
  name: string,
  file: OpenFile,
  isUpload: boolean,
): Representation {
  const isDownload =
    hasQueryFlag(exchange, 'download') ||
    (hasFlagWithValue(exchange, 'download') && !typeByName(name).includes('html'));
  const isNameless = exchange.path === '/' && !/^index\.html?$/.test(name);
  const naming = {
    'content-disposition':
      isDownload || isNameless ? contentDisposition(isDownload ? 'attachment' : 'inline', name) : undefined,
  };
  if (isUpload) {
    const describe: Representation['describe'] = async () => ({
      ...naming,
      'content-type': typeByName(name) === SVG ? SVG : await inertContentType(file),
      'content-security-policy': SANDBOX,
    });
    return { tag: 'upload', describe };
  }

  const precompressed = precompressedAs(name);
  // A copy must have the file's own bytes, and rclone would decode them.
  const isWanted =
    !isDownload && !copyToolOf(exchange) && (isLoadedByPage(exchange) || /\.svgz$/i.test(name));
  const vary = precompressed && 'accept, accept-encoding, sec-fetch-mode';
  if (precompressed && isWanted && acceptsEncoding(exchange, precompressed.encoding)) {
    const headers = {
      'content-type': typeByName(precompressed.inner),
      'content-encoding': precompressed.encoding,
    };
    return { tag: precompressed.encoding, vary, describe: () => Promise.resolve(headers) };
  }

  const dependsOnUse = PLAIN_TEXT_ON_NAVIGATION.test(typeByName(name));
  const isShown = dependsOnUse && isNavigation(exchange);
  return {
    tag: isShown ? 'shown' : '',
    vary: dependsOnUse ? 'accept, sec-fetch-mode' : vary,
    describe: async () => ({
      ...naming,
      'content-type':
        precompressed?.encoding === 'br' ? OCTET_STREAM : await contentTypeOf(name, file, isShown),
    }),
  };
}
