// Finds and maps the URLs in CSS, HTML attributes, import statements and JSON. All other text is unchanged.
import type { AddressMapper } from './address-mapper.js';

const CSS_URL = /((?:url|image-set)\(\s{0,80}["']?|@import\s{0,80}["'])([^\s"'(),;{}]{1,300})/gi;
const IMPORT_URL = /(\b(?:from|import)[\s(]{0,80}["'])(https?:\/\/[^\s"']{1,300})/g;
const JSON_STRING = /"(?:[^"\\]|\\.)*"/g;
const REFRESH = /^(\s*[\d.]+\s*[;,\s]\s*(?:url\s*=\s*)?["']?)([^"']*)/i;

/** Attributes that hold one URL. htmx's are included because it refuses cross-origin requests. */
const URL_ATTRIBUTE =
  /^(?:src|href|xlink:href|action|formaction|poster|background|(?:data-)?hx-(?:get|post|put|patch|delete))$/;
const URL_LIST_ATTRIBUTE = /^(?:srcset|imagesrcset|ping)$/;

export function mapCss(css: string, mapper: AddressMapper): string {
  if (!mapper.context.companionPort && !css.includes('//')) return css;
  return css.replace(CSS_URL, (_, before: string, url: string) => before + mapper.map(url));
}

/** Maps the absolute URLs in import statements. */
export function mapImports(script: string, map: (url: string) => string): string {
  return script.replace(IMPORT_URL, (_, before: string, url: string) => before + map(url));
}

export function mapJson(json: string, mapper: AddressMapper): string {
  return json.replace(JSON_STRING, (quoted) => {
    const url = quoted.slice(1, -1).replace(/\\\//g, '/');
    const mapped = mapper.map(url);
    return mapped === url ? quoted : `"${mapped}"`;
  });
}

/** Maps the URL in a `Refresh` header or its `meta` equivalent. */
export function mapRefresh(value: string, map: (url: string) => string): string {
  return value.replace(REFRESH, (_, before: string, url: string) => before + map(url));
}

/**
 * Expects lower-case names. Attributes that are displayed or submitted, such as `title` and `value`, are not
 * mapped.
 */
export function mapAttribute(tag: string, name: string, value: string, mapper: AddressMapper): string {
  if (URL_ATTRIBUTE.test(name) || (name === 'data' && tag === 'object')) return mapper.map(value);
  if (name === 'style') return mapCss(value, mapper);
  if (!URL_LIST_ATTRIBUTE.test(name)) return value;
  return value.replace(/data:\S+|[^\s,]+/g, (url, at: number) =>
    // A slash after a comma in the middle of a URL does not start a new URL.
    url[0] === '/' && value[at - 1] === ',' && !/\s[\d.]+[wx],$/.test(value.slice(Math.max(0, at - 16), at))
      ? url
      : mapper.map(url),
  );
}
