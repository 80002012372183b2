// The rewriters for what is not HTML.
import {
  type Addresses,
  mapImports,
  mapJson,
  mapStyles,
  type ScriptSettings,
} from '../../mapping/index.js';
import type { Rewriter } from './stream.js';

const MAX_HELD = 256 * 1024;
/** What must stay first in a script: a byte order mark, a `#!` line, and "use strict" after any comments. */
const PROLOGUE =
  /^(?:\xef\xbb\xbf)?(?:#!.*\n)?(?:(?:\s|\/\/.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(["'])use strict\1;?)?/;
const PROLOGUE_BYTES = 4096;
/** The starts that browsers take for HTML. */
const STARTS_AS_HTML =
  /^\s*<(!doctype html|html|head|script|iframe|h1|div|font|table|a|style|title|b|body|br|p|!--)[ >]/i;
const SNIFFED_BYTES = 512;

/** Holds back what follows the last character that no address runs across. */
export function styleRewriter(addresses: Addresses): Rewriter {
  let held = '';
  return {
    write(text) {
      const all = held + text;
      const last = Math.max(...[')', ';', '{', '}'].map((character) => text.lastIndexOf(character)));
      const cut = last >= 0 ? held.length + last + 1 : all.length > MAX_HELD ? all.length : 0;
      held = all.slice(cut);
      return mapStyles(all.slice(0, cut), addresses);
    },
    finish: () => mapStyles(held, addresses),
  };
}

/** Changes the first `length` characters once they are all there, and passes the rest. */
function startRewriter(length: number, change: (start: string) => string): Rewriter {
  let held: string | undefined = '';
  const release = (): string => {
    const all = held;
    held = undefined;
    return all === undefined ? '' : change(all.slice(0, length)) + all.slice(length);
  };
  return {
    write(text) {
      if (held === undefined) return text;
      held += text;
      return held.length < length ? '' : release();
    },
    finish: release,
  };
}

/** For a body with no type, which a browser shows as a page only if it starts as one. */
export function ifItLooksLikeHtml(page: Rewriter): Rewriter {
  let held = '';
  let isHtml: boolean | undefined;
  return {
    write(text) {
      if (isHtml !== undefined) return isHtml ? page.write(text) : text;
      held += text;
      const start = held.slice(0, SNIFFED_BYTES);
      if (start.length < SNIFFED_BYTES && /^\s*(<[^>]{0,14})?$/.test(start)) return '';
      isHtml = STARTS_AS_HTML.test(start);
      return isHtml ? page.write(held) : held;
    },
    finish: () => (isHtml ? page.finish() : isHtml === undefined ? held : ''),
  };
}

export function manifestRewriter(addresses: Addresses): Rewriter {
  return startRewriter(MAX_HELD, (json) => mapJson(json, addresses));
}

/**
 * A worker has its own `fetch`, so it needs our script too. That takes no line, so source maps still fit. It has
 * no import map, so the imports at its top are mapped here.
 */
export function workerRewriter(source: string, addresses: Addresses): Rewriter {
  const { appHost, appPort, home } = addresses.place;
  const settings: ScriptSettings = { appHost, appPort, home };
  const ours = `;self.porchlightSettings=${JSON.stringify(settings)};${source};`;
  return startRewriter(PROLOGUE_BYTES, (start) =>
    mapImports(start, (url) => addresses.map(url)).replace(PROLOGUE, (prologue) => prologue + ours),
  );
}
