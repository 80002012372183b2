// Maps the URLs in a string of HTML. The page script uses this small scanner, because the server's streaming
// tokenizer is too large to inline in every page.
import type { UrlMapper } from './address-mapper.js';
import { mapAttribute, mapAttributeSource, mapCss } from './text-formats.js';

const TAG_OR_COMMENT = /<(?:!--|([a-z][^\t\n\f\r />]*))/gi;
/** One attribute, or the end of the tag. Every part is optional, so a match never fails and backtracks. */
const ATTRIBUTE =
  /[\t\n\f\r /]*(?:([^\t\n\f\r />][^\t\n\f\r />=]*)(?:[\t\n\f\r ]*=[\t\n\f\r ]*(?:"([^"]*)("?)|'([^']*)('?)|([^\t\n\f\r >]*)))?)?/y;
/** Elements whose content is text, even if it looks like markup. */
const RAW_TEXT_ELEMENT = /^(?:script|style|textarea|title|xmp|iframe|noembed|noframes|plaintext)$/;

export interface MarkupOptions {
  /** The name of the element whose content the markup becomes. */
  parent?: string;
  /** Leave `style` elements and attributes unchanged. */
  skipStyles?: boolean;
}

export function mapMarkup(html: string, mapper: UrlMapper, options: MarkupOptions = {}): string {
  const { parent = '', skipStyles = false } = options;
  const mapText = (tag: string, text: string): string =>
    tag === 'style' && !skipStyles ? mapCss(text, mapper) : text;
  if (RAW_TEXT_ELEMENT.test(parent)) return mapText(parent, html);

  let output = '';
  let copied = 0;
  function replace(end: number, text: string, replacement: string): void {
    if (replacement === text) return;
    output += html.slice(copied, end - text.length) + replacement;
    copied = end;
  }

  /** Returns the position of the tag's closing bracket. */
  function scanAttributes(tag: string, start: number): number {
    for (let position = start; ;) {
      ATTRIBUTE.lastIndex = position;
      const [, written, doubleQuoted, double, singleQuoted, single, unquoted] = ATTRIBUTE.exec(html) ?? [];
      position = ATTRIBUTE.lastIndex;
      if (!written) return position;
      const name = written.toLowerCase();
      const source = doubleQuoted ?? singleQuoted ?? unquoted;
      if (!source || (name === 'style' && skipStyles)) continue;
      const mapped = mapAttributeSource(source, (value) => mapAttribute(tag, name, value, mapper));
      replace(position - (double ?? single ?? '').length, source, mapped);
    }
  }

  function find(pattern: RegExp, from: number): RegExpExecArray | null {
    pattern.lastIndex = from;
    return pattern.exec(html);
  }

  for (let position = 0, match; (match = find(TAG_OR_COMMENT, position));) {
    const tag = match[1]?.toLowerCase();
    if (!tag) {
      position = find(/--!?>/g, match.index + 2)?.index ?? html.length;
      continue;
    }
    position = scanAttributes(tag, match.index + match[0].length);
    if (!RAW_TEXT_ELEMENT.test(tag)) continue;
    const end = find(new RegExp(`</${tag}[\\s/>]`, 'gi'), position)?.index ?? html.length;
    const text = html.slice(position, end);
    replace(end, text, mapText(tag, text));
    position = end;
  }
  return output + html.slice(copied);
}
