import fresh from 'fresh';
import type { Refusal } from '../../auth/internal.js';
import { type Exchange, toHeaderList } from '../../http/index.js';
import type { OpenFile } from '../worker/open-file.js';
import { validatorsOf } from '../send-file.js';

/** A picture without an embedded thumbnail is sent in its place, up to this size. */
const MAX_FALLBACK_BYTES = 8 * 2 ** 20;

const NO_THUMBNAIL: Refusal = {
  status: 404,
  code: 'no_thumbnail',
  message: 'This picture has no thumbnail. Ask for the picture itself.',
};

function isJpeg(bytes: Uint8Array): boolean {
  return bytes[0] === 0xff && bytes[1] === 0xd8;
}

/** An EXIF segment with only an orientation. The thumbnail uses the image's orientation, but does not record it. */
function orientationSegment(orientation: number): Buffer {
  const fields = `0001 0112 0003 00000001 000${orientation}0000 00000000`;
  return Buffer.from(`ffe1 0022 457869660000 4d4d002a00000008 ${fields}`.replaceAll(' ', ''), 'hex');
}

/** The small picture that a camera has put at the start of a JPEG. */
async function embeddedThumbnail(head: Buffer): Promise<Buffer | undefined> {
  if (!isJpeg(head)) return undefined;
  const { default: exifr } = await import('exifr');
  try {
    const bytes = await exifr.thumbnail(head);
    if (!bytes || !isJpeg(bytes)) return undefined;
    const orientation = (await exifr.orientation(head)) ?? 1;
    const turn = [2, 3, 4, 5, 6, 7, 8].includes(orientation) ? [orientationSegment(orientation)] : [];
    return Buffer.concat([bytes.subarray(0, 2), ...turn, bytes.subarray(2)]);
  } catch {
    // The EXIF data is damaged, but the picture itself may be fine.
    return undefined;
  }
}

/** Answers with a picture's thumbnail, or says what to answer in its place. */
export async function sendThumbnail(
  exchange: Exchange,
  name: string,
  file: OpenFile,
): Promise<Refusal | 'the picture itself' | undefined> {
  const { etag } = validatorsOf(file.stat, 'thumbnail');
  const caching = { etag, 'cache-control': 'private, no-cache', 'x-content-type-options': 'nosniff' };
  if (fresh(exchange.headers, { etag })) {
    exchange.send(304, caching);
    return undefined;
  }
  const bytes = await embeddedThumbnail(await file.head());
  if (!bytes) {
    const canShow = !/\.hei[cf]$/i.test(name) || exchange.headers.accept?.includes('image/heic');
    return canShow && file.stat.size <= MAX_FALLBACK_BYTES ? 'the picture itself' : NO_THUMBNAIL;
  }
  if (exchange.closed) return undefined;
  exchange.writeHead(
    200,
    toHeaderList({ ...caching, 'content-type': 'image/jpeg', 'content-length': bytes.length }),
  );
  exchange.end(exchange.method === 'HEAD' ? undefined : bytes);
  return undefined;
}
