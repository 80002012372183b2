// Decodes and resizes pictures with libvips. This runs only in the image worker.
import Vips from 'wasm-vips';
import type { ImageVariant, ResizedImage, ResizeRequest } from './protocol.js';

type Library = Awaited<ReturnType<typeof Vips>>;

const MAX_SIDE: Record<ImageVariant, number> = { thumbnail: 400, preview: 2048 };
/** A picture with much detail or noise is encoded again at the next lower quality until it fits. */
const MAX_BYTES: Record<ImageVariant, number> = { thumbnail: 48_000, preview: 450_000 };
const QUALITIES = [78, 60, 42, 25, 12];

/** Baseline JPEGs are decoded at a fraction of their size, and plain PNGs row by row. Others are held in memory. */
const MAX_PIXELS = { jpeg: 210e6, png: 110e6, inMemory: 52e6 };
/** A JPEG is decoded at 1/8, 1/4 or 1/2 scale if that gives at least this fraction of the wanted size. */
const MIN_FRACTION_OF_SIDE = 0.9;

const LOADERS = ['Jpeg', 'Png', 'Webp', 'Nsgif'];
/** The functions through which Emscripten's system calls reach the real file system. */
const FILE_SYSTEM_CALLS = ['open', 'stat', 'lstat', 'lookupPath', 'unlink', 'rmdir', 'truncate'];

/** wasm-vips gives its WebAssembly the whole file system. A decoder that was taken over must not find the keys. */
function denyFileAccess(vips: Library): void {
  const { FS: fileSystem } = vips as unknown as { FS: Record<string, (...args: unknown[]) => unknown> };
  for (const name of FILE_SYSTEM_CALLS) {
    const original = fileSystem[name];
    if (!original) throw new Error(`wasm-vips has no FS.${name} to restrict.`);
    // No file has an empty path, so every call fails in the way that Emscripten expects.
    fileSystem[name] = (_path, ...rest) => original('', ...rest);
  }
}

/** Loads libvips with only the decoders for JPEG, PNG, WebP, GIF and perhaps AVIF, and with no access to files. */
export async function loadVips(readsAvif = false): Promise<Library> {
  const vips = await Vips({ dynamicLibraries: readsAvif ? ['vips-heif.wasm'] : [] });
  vips.concurrency(1);
  vips.Cache.max(0);
  vips.operationBlock('VipsForeignLoad', true);
  for (const format of readsAvif ? [...LOADERS, 'Heif'] : LOADERS)
    vips.operationBlock(`VipsForeignLoad${format}Buffer`, false);
  denyFileAccess(vips);
  return vips;
}

function pixelLimit(header: Vips.Image, loader: string): number {
  if (header.getTypeof('interlaced') !== 0) return MAX_PIXELS.inMemory;
  if (loader.startsWith('jpeg')) return MAX_PIXELS.jpeg;
  return loader.startsWith('png') ? MAX_PIXELS.png : MAX_PIXELS.inMemory;
}

function encode(image: Vips.Image, variant: ImageVariant): ResizedImage {
  const type = image.hasAlpha() ? 'image/webp' : 'image/jpeg';
  let bytes: Uint8Array = new Uint8Array();
  for (const Q of QUALITIES) {
    bytes =
      type === 'image/webp'
        ? image.webpsaveBuffer({ Q, keep: 'none', effort: 0, alpha_q: Q })
        : image.jpegsaveBuffer({ Q, keep: 'none' });
    if (bytes.length <= MAX_BYTES[variant]) break;
  }
  return { bytes, type };
}

/** Returns an upright sRGB picture with no metadata. Throws if the input is damaged, too large or not a picture. */
export function resize(vips: Library, { bytes, variant }: ResizeRequest): ResizedImage {
  // The garbage collector does not free WebAssembly memory.
  const images: Vips.Image[] = [];
  const track = (image: Vips.Image): Vips.Image => {
    images.push(image);
    return image;
  };
  try {
    const side = MAX_SIDE[variant];
    const loading = { access: 'sequential', fail_on: 'error' };
    let source = track(vips.Image.newFromBuffer(bytes, '', loading));
    const loader = source.getString('vips-loader');
    if (source.width * source.height > pixelLimit(source, loader))
      throw new Error('The picture is too large.');
    const longest = Math.max(source.width, source.height);
    const shrink = [8, 4, 2].find((factor) => longest / factor >= side * MIN_FRACTION_OF_SIDE);
    if (shrink && loader.startsWith('jpeg') && Math.min(source.width, source.height) >= shrink)
      source = track(vips.Image.jpegloadBuffer(bytes, { ...loading, shrink }));
    const hasProfile = source.getTypeof('icc-profile-data') !== 0;
    const small = source.thumbnailImage(side, {
      height: side,
      size: 'down',
      ...(hasProfile && { output_profile: 'srgb' }),
    });
    return encode(track(track(small).copyMemory()), variant);
  } finally {
    for (const image of images) image.delete();
  }
}
