// Makes and inspects real pictures with libvips.
import { crc32, deflateSync } from 'node:zlib';
import Vips from 'wasm-vips';

let loading;
const loadVips = () => (loading ??= Vips({ dynamicLibraries: ['vips-heif.wasm'] }));

/**
 * A picture whose top half is red and whose bottom half is blue, as it is stored. `orientation` and `artist` go into
 * its EXIF data. `options` are those of the format's encoder.
 */
export async function makePicture(
  width,
  height,
  { format = 'jpg', orientation, artist, alpha, ...options } = {},
) {
  const vips = await loadVips();
  const half = (colour) => vips.Image.black(width, height / 2, { bands: 3 }).add(colour);
  let image = half([255, 0, 0]).join(half([0, 0, 255]), 'vertical');
  if (alpha) image = image.bandjoin(128);
  image = image.cast('uchar').copy({ interpretation: 'srgb' });
  if (orientation) image.setInt('orientation', orientation);
  if (artist) image.setString('exif-ifd0-Artist', artist);
  return Buffer.from(image.writeToBuffer(`.${format}`, options));
}

/** A JPEG with smooth shapes and sensor noise, which compresses about as well as a photo. */
export async function makePhoto({ width = 4000, height = 3000, seed = 1, noise = 6 } = {}) {
  const vips = await loadVips();
  const layer = (cellSize, band) =>
    vips.Image.perlin(width, height, { cell_size: cellSize, seed: seed * 3 + band });
  const detail = layer(12, 0).multiply(14).add(layer(60, 0).multiply(30));
  const [first, ...others] = [0, 1, 2].map((band) => layer(500, band).multiply(100).add(128));
  const grain = vips.Image.gaussnoise(width, height, { sigma: noise, mean: 0, seed });
  const image = first.bandjoin(others).add(detail).add(grain).cast('uchar').copy({ interpretation: 'srgb' });
  return Buffer.from(image.jpegsaveBuffer({ Q: 85 }));
}

/** A valid, black, one-bit PNG of any dimensions, in a small file. */
export function blankPng(width, height) {
  const number = (value) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const chunk = (type, data) => {
    const body = Buffer.concat([Buffer.from(type), data]);
    return Buffer.concat([number(data.length), body, number(crc32(body))]);
  };
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    chunk('IHDR', Buffer.concat([number(width), number(height), Buffer.of(1, 0, 0, 0, 0)])),
    chunk('IDAT', deflateSync(Buffer.alloc((Math.ceil(width / 8) + 1) * height), { level: 1 })),
    chunk('IEND', Buffer.alloc(0)),
  ]);
}

/** The dimensions, and the colour near the top left corner. No orientation is applied. */
export async function inspectPicture(bytes) {
  const image = (await loadVips()).Image.newFromBuffer(bytes);
  const [red, , blue] = image.getpoint(2, 2);
  const hasMetadata = ['exif-data', 'xmp-data', 'icc-profile-data'].some(
    (field) => image.getTypeof(field) !== 0,
  );
  return {
    width: image.width,
    height: image.height,
    corner: red > blue ? 'red' : 'blue',
    hasAlpha: image.hasAlpha(),
    hasMetadata,
  };
}
