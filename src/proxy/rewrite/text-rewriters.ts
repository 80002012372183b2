// Rewriters for CSS, manifests, worker scripts and responses without a content type.
import { mapCss, mapImports, mapJson, type PageScriptConfig, type UrlMapper } from '../../mapping/index.js';
import type { TextRewriter } from './rewrite-stream.js';

const MAX_BUFFERED = 256 * 1024;
/** What must stay first in a script: a byte order mark, a `#!` line, and "use strict" after any comments. */
const PROLOGUE =
  /^(?:\xef\xbb\xbf)?(?:#!.*\n)?(?:(?:\s|\/\/.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(["'])use strict\1;?)?/;
const PROLOGUE_BYTES = 4096;
/** The prefixes that browsers sniff as HTML. */
const STARTS_AS_HTML =
  /^\s*<(!doctype html|html|head|script|iframe|h1|div|font|table|a|style|title|b|body|br|p|!--)[ >]/i;
const SNIFFED_BYTES = 512;

/** Buffers the text after the last character that cannot be part of a URL. */
export function cssRewriter(mapper: UrlMapper): TextRewriter {
  let buffered = '';
  return {
    write(text) {
      const end = Math.max(...[')', ';', '{', '}'].map((character) => text.lastIndexOf(character))) + 1;
      const cut = end === 0 && buffered.length + text.length > MAX_BUFFERED ? text.length : end;
      const ready = cut === 0 ? '' : buffered + text.slice(0, cut);
      buffered = (cut === 0 ? buffered : '') + text.slice(cut);
      return mapCss(ready, mapper);
    },
    finish: () => mapCss(buffered, mapper),
  };
}

/** Buffers and rewrites the first `length` characters, and passes the rest through. */
function prefixRewriter(length: number, change: (start: string) => string): TextRewriter {
  let buffered: string | undefined = '';
  const release = (): string => {
    const all = buffered;
    buffered = undefined;
    return all === undefined ? '' : change(all.slice(0, length)) + all.slice(length);
  };
  return {
    write(text) {
      if (buffered === undefined) return text;
      buffered += text;
      return buffered.length < length ? '' : release();
    },
    finish: release,
  };
}

/** Rewrites a body without a content type only if a browser would sniff it as HTML. */
export function htmlSniffingRewriter(page: TextRewriter): TextRewriter {
  let buffered = '';
  let isHtml: boolean | undefined;
  return {
    write(text) {
      if (isHtml !== undefined) return isHtml ? page.write(text) : text;
      buffered += text;
      const start = buffered.slice(0, SNIFFED_BYTES);
      if (start.length < SNIFFED_BYTES && /^\s*(<[^>]{0,14})?$/.test(start)) return '';
      isHtml = STARTS_AS_HTML.test(start);
      return isHtml ? page.write(buffered) : buffered;
    },
    finish: () => (isHtml ? page.finish() : isHtml === undefined ? buffered : ''),
  };
}

/** A manifest that does not fit in the buffer passes through unchanged. */
export function manifestRewriter(mapper: UrlMapper): TextRewriter {
  return prefixRewriter(MAX_BUFFERED + 1, (json) =>
    json.length > MAX_BUFFERED ? json : mapJson(json, mapper),
  );
}

/**
 * Injects the page script into a worker, which has its own `fetch`. No line is added, so source maps stay valid.
 * Workers ignore import maps, so the imports at the top of the file are mapped here.
 */
export function workerRewriter(source: string, config: PageScriptConfig, mapper: UrlMapper): TextRewriter {
  const injected = `;self.porchlightSettings=${JSON.stringify(config)};${source};`;
  return prefixRewriter(PROLOGUE_BYTES, (start) =>
    mapImports(start, (url) => mapper.map(url)).replace(PROLOGUE, (prologue) => prologue + injected),
  );
}
