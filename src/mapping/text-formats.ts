// Finds and maps the URLs in CSS, HTML attributes, import statements and JSON. All other text is unchanged.
import type { UrlMapper } from './address-mapper.js';

const CSS_URL = /((?:url|image-set)\(\s{0,80}["']?|@import\s{0,80}["'])([^\s"'(),;{}]{1,300})/gi;
const IMPORT_URL = /(\b(?:from|import)[\s(]{0,80}["'])(https?:\/\/[^\s"']{1,300})/g;
/** The closing quote is optional, so that an unterminated string is scanned only once. */
const JSON_STRING = /"([^"\\]*(?:\\[^][^"\\]*)*)("?)/g;
const REFRESH = /^(\s*[\d.]+[\s;,]+(?:url\s*=\s*)?["']?)([^"']*)/i;

/** Entities that template engines produce for the punctuation in URLs and policies. */
const ENTITY = /&(?:#0{0,8}(\d{2})|#x0{0,8}([\da-f]{2})|(sol|colon|apos|quot));/gi;
const NAMED_ENTITIES: Record<string, string> = { sol: '/', colon: ':', apos: "'", quot: '"' };
const QUOTE = /["']|&(?:#0{0,8}3[49]|#x0{0,8}2[27]|apos|quot);/gi;

const SINGLE_URL_ATTRIBUTES = ['src', 'href', 'xlink:href', 'action', 'formaction', 'poster', 'background'];
const URL_LIST_ATTRIBUTES = ['srcset', 'imagesrcset', 'ping'];
/** Every attribute that `mapAttribute` can change. */
export const URL_ATTRIBUTES = [...SINGLE_URL_ATTRIBUTES, ...URL_LIST_ATTRIBUTES, 'data', 'style'];

export function mapCss(css: string, mapper: UrlMapper): string {
  if (!css.includes('/')) return css;
  return css.replace(CSS_URL, (_, before: string, url: string) => before + mapper.map(url));
}

/** Maps the absolute URLs in import statements. */
export function mapImports(script: string, map: (url: string) => string): string {
  return script.replace(IMPORT_URL, (_, before: string, url: string) => before + map(url));
}

export function mapJson(json: string, mapper: UrlMapper): string {
  return json.replace(JSON_STRING, (quoted, content: string, closingQuote: string) => {
    const url = content.replace(/\\\//g, '/');
    const mapped = mapper.map(url);
    return mapped === url ? quoted : `"${mapped}${closingQuote}`;
  });
}

/** Maps the URL in a `Refresh` header or its `meta` equivalent. */
export function mapRefresh(value: string, map: (url: string) => string): string {
  return value.replace(REFRESH, (_, before: string, url: string) => before + map(url));
}

/** Expects lower-case names. Attributes that are displayed or submitted, such as `title` and `value`, are not mapped. */
export function mapAttribute(tag: string, name: string, value: string, mapper: UrlMapper): string {
  if (SINGLE_URL_ATTRIBUTES.includes(name) || (name === 'data' && tag === 'object')) return mapper.map(value);
  if (name === 'style') return mapCss(value, mapper);
  if (!URL_LIST_ATTRIBUTES.includes(name)) return value;
  return value.replace(/data:\S+|[^\s,]+/g, (url, at: number) => {
    // A slash after a comma in the middle of a URL does not start a new URL.
    const followsComma = url[0] === '/' && value[at - 1] === ',';
    const isInsideUrl = followsComma && !/\s[\d.]{1,12}[wx],$/.test(value.slice(Math.max(0, at - 16), at));
    return isInsideUrl ? url : mapper.map(url);
  });
}

/** Decodes only the entities that can hide a URL. The rest may be in an encoding that is not known here. */
export function decodeUrlEntities(source: string): string {
  if (!source.includes('&')) return source;
  return source.replace(ENTITY, (entity, decimal?: string, hex?: string, name?: string) => {
    const character = name
      ? NAMED_ENTITIES[name]
      : String.fromCharCode(decimal ? Number(decimal) : parseInt(hex ?? '', 16));
    return character && `/:[]'"`.includes(character) ? character : entity;
  });
}

/** Applies `map` to an attribute value as it is written in HTML, with entities. */
export function mapAttributeSource(source: string, map: (value: string) => string): string {
  const value = decodeUrlEntities(source);
  const mapped = map(value);
  if (mapped === value) return source;
  if (value === source) return mapped;
  // Quotes are encoded again as they were written, so that the value cannot end its attribute.
  const quotes = (source.match(QUOTE) ?? []).filter((quote) => decodeUrlEntities(quote).length === 1);
  let next = 0;
  return mapped.replace(/["']/g, (quote) => quotes[next++] ?? quote);
}
