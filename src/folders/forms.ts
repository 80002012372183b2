// Which form of a file a request gets.
import { type Exchange, isNavigation } from '../http/index.js';
import { contentTypeOf, inertType, PLAIN_WHEN_SHOWN } from './content-type.js';
import type { OpenFile } from './worker/open-file.js';
import { disposition, type Form } from './file.js';
import { BYTES, packingOf, typeByName } from './kinds.js';
import { asksFor } from './visit.js';

const SVG = 'image/svg+xml';

/** No script, no request, and an origin of its own. */
const SANDBOX = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** Safari before 16.4 sends no `Sec-Fetch-Mode`. */
function isLoadedByPage(exchange: Exchange): boolean {
  const { 'sec-fetch-mode': mode, 'sec-fetch-dest': destination, referer } = exchange.headers;
  return (mode ?? destination ?? referer) !== undefined && !isNavigation(exchange);
}

function accepts({ headers }: Exchange, encoding: string): boolean {
  return new RegExp(`(^|,)\\s*${encoding}\\s*(,|$|;(?!\\s*q=0(\\.0*)?\\s*(,|$)))`, 'i').test(
    String(headers['accept-encoding']),
  );
}

/** `isUpload` is for a file that a device sent, and that could run. It goes out in a form that cannot. */
export function formOf(exchange: Exchange, name: string, file: OpenFile, isUpload: boolean): Form {
  const isSaved = asksFor(exchange, 'download');
  const isNameless = exchange.path === '/' && !/^index\.html?$/.test(name);
  const naming = {
    'content-disposition':
      isSaved || isNameless ? disposition(isSaved ? 'attachment' : 'inline', name) : undefined,
  };
  if (isUpload) {
    const describe: Form['describe'] = async () => ({
      ...naming,
      'content-type': typeByName(name) === SVG ? SVG : await inertType(file),
      'content-security-policy': SANDBOX,
    });
    return { tag: 'upload', describe };
  }

  const packing = packingOf(name);
  const isWanted = !isSaved && (isLoadedByPage(exchange) || /\.svgz$/i.test(name));
  const vary = packing && 'accept, accept-encoding, sec-fetch-mode';
  if (packing && isWanted && accepts(exchange, packing.encoding)) {
    const headers = { 'content-type': typeByName(packing.inner), 'content-encoding': packing.encoding };
    return { tag: packing.encoding, vary, describe: () => Promise.resolve(headers) };
  }

  const dependsOnUse = PLAIN_WHEN_SHOWN.test(typeByName(name));
  const isShown = dependsOnUse && isNavigation(exchange);
  return {
    tag: isShown ? 'shown' : '',
    vary: dependsOnUse ? 'accept, sec-fetch-mode' : vary,
    describe: async () => ({
      ...naming,
      'content-type': packing?.encoding === 'br' ? BYTES : await contentTypeOf(name, file, isShown),
    }),
  };
}
