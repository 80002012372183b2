// Where addresses stand in styles, attributes and JSON. Text that names no port comes back as it is.
import type { AddressMapper } from './address-mapper.js';

const CSS_URL = /((?:url|image-set)\(\s{0,80}["']?|@import\s{0,80}["'])([^\s"'(),;{}]{1,300})/gi;
const IMPORT_URL = /(\b(?:from|import)[\s(]{0,80}["'])(https?:\/\/[^\s"']{1,300})/g;
const JSON_STRING = /"(?:[^"\\]|\\.)*"/g;
const REFRESH = /^(\s*[\d.]+\s*[;,\s]\s*(?:url\s*=\s*)?["']?)([^"']*)/i;

/** Attributes that hold one address. htmx refuses to call another origin, so its are among them. */
const URL_ATTRIBUTE =
  /^(?:src|href|xlink:href|action|formaction|poster|background|(?:data-)?hx-(?:get|post|put|patch|delete))$/;
const URL_LIST_ATTRIBUTE = /^(?:srcset|imagesrcset|ping)$/;

export function mapCss(css: string, mapper: AddressMapper): string {
  if (!mapper.context.companionPort && !css.includes('//')) return css;
  return css.replace(CSS_URL, (_, before: string, url: string) => before + mapper.map(url));
}

/** The whole addresses that a script imports from. */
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

/** The value of a `Refresh` header, or of its `meta` element. */
export function mapRefresh(value: string, map: (url: string) => string): string {
  return value.replace(REFRESH, (_, before: string, url: string) => before + map(url));
}

/** Takes names in lower case. What a person reads or a form sends, such as `title` or `value`, is left alone. */
export function mapAttribute(tag: string, name: string, value: string, mapper: AddressMapper): string {
  if (URL_ATTRIBUTE.test(name) || (name === 'data' && tag === 'object')) return mapper.map(value);
  if (name === 'style') return mapCss(value, mapper);
  if (!URL_LIST_ATTRIBUTE.test(name)) return value;
  return value.replace(/data:\S+|[^\s,]+/g, (url, at: number) =>
    // A comma inside an address does not start a path of its own.
    url[0] === '/' && value[at - 1] === ',' && !/\s[\d.]+[wx],$/.test(value.slice(Math.max(0, at - 16), at))
      ? url
      : mapper.map(url),
  );
}
