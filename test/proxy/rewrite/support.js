import { AddressMapper, ReversibleMapper } from '../../../src/mapping/index.ts';
import { ContentSecurityPolicy } from '../../../src/proxy/rewrite/csp.ts';
import { HtmlRewriter } from '../../../src/proxy/rewrite/html-rewriter.ts';
import { IntegrityRegistry } from '../../../src/proxy/rewrite/integrity.ts';

export const SHARE = 'https://desk:7444';
export const API = `${SHARE}/.porchlight/port/8000`;

/** A mapper for an app on port 3000, or for one of its companions. */
export const createMapper = (companionPort, appHost = 'localhost') =>
  new AddressMapper({ origin: SHARE, appHost, appPort: 3000, companionPort });

export const createReversibleMapper = (...args) => new ReversibleMapper(createMapper(...args));

/** Drops the dot segments that record how each URL was written, as a browser does when it resolves the URL. */
export const withoutMarkers = (text) => text.replace(/\/\.porchlight-[\w-]+\/\.\./g, '');

export function createHtmlRewriter({
  csp = '',
  companions = [],
  companionPort,
  appHost,
  integrity = new IntegrityRegistry(),
} = {}) {
  const policy = new ContentSecurityPolicy(SHARE);
  policy.add(csp);
  return new HtmlRewriter({
    mapper: createMapper(companionPort, appHost),
    policy,
    companions,
    script: { source: 'PAGE_SCRIPT', url: '/page-script.js' },
    hints: { hasOwnImportMap: false, integrity },
    createConfig: () => ({ appHost }),
    onScriptBlocked() {},
  });
}

export const rewriteChunks = (rewriter, chunks) =>
  chunks.map((chunk) => rewriter.write(chunk)).join('') + rewriter.finish();

export const rewriteHtml = (html, options) => rewriteChunks(createHtmlRewriter(options), [html]);
