// Classifies files by their names.
import { extname } from 'node:path';
import { lookup } from 'mime-types';

export const OCTET_STREAM = 'application/octet-stream';

/** Browsers do not play the types that the MIME table gives for these extensions. */
const TYPE_OVERRIDES: Partial<Record<string, string>> = {
  '.mp4': 'video/mp4',
  '.m4v': 'video/mp4',
  '.flac': 'audio/flac',
  '.aac': 'audio/aac',
  '.wav': 'audio/wav',
};

/** The MIME table says video, but these are far more often TypeScript. */
export const TYPESCRIPT_NAME = /\.m?ts$/i;

/** The type that a name suggests, without a charset. */
export function typeByName(name: string): string {
  const extension = extname(name).toLowerCase();
  return TYPE_OVERRIDES[extension] ?? (lookup(extension) || OCTET_STREAM);
}

/** For a precompressed file such as `main.js.br`: its encoding and the name of the file inside. */
export function precompressedAs(name: string): { encoding: 'br' | 'gzip'; inner: string } | undefined {
  if (/\.svgz$/i.test(name)) return { encoding: 'gzip', inner: name.slice(0, -1) };
  const [, inner, extension] = /^(.+\.\w+)\.(br|gz)$/is.exec(name) ?? [];
  if (!inner || /\.tar$/i.test(inner)) return undefined;
  return { encoding: extension?.toLowerCase() === 'br' ? 'br' : 'gzip', inner };
}

function hasActiveType(name: string): boolean {
  const type = typeByName(precompressedAs(name)?.inner ?? name);
  return /html|[/+]xml$|manifest\+json$|(java|ecma)script|\/(css|wasm|xsl)$|^(multipart|message)\//.test(
    type,
  );
}

/**
 * Whether a browser could use a file of this name as a page, script, stylesheet or manifest. A file system may
 * also open it under other names: `a.ſvg` as `a.svg` by case folding, and `a.htmlx` as `A~1.HTM` by its short
 * name.
 */
export function isActiveContent(name: string): boolean {
  const plain = [name, name.normalize('NFKD').toUpperCase()].map((form) => form.replace(/[^!-~]/g, ''));
  const short = plain.map((form) => `a${extname(form).slice(0, 4)}`);
  return [name, ...plain, ...short].some((form) => hasActiveType(`a${form}`));
}

/** The kind of media that a listing can show or play without leaving the page. */
export function mediaKindOf(name: string): 'picture' | 'video' | 'audio' | undefined {
  if (/\.(jpe?g|jfif|png|gif|webp|avif|hei[cf]|bmp|svg)$/i.test(name)) return 'picture';
  if (/\.(mp4|m4v|mov|webm|mkv|ogv|3gp)$/i.test(name)) return 'video';
  return /\.(mp3|m4[ab]|aac|wav|flac|og[ag]|opus|weba)$/i.test(name) ? 'audio' : undefined;
}
