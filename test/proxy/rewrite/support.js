import { AddressMapper } from '../../../src/mapping/index.ts';
import { ContentSecurityPolicy } from '../../../src/proxy/rewrite/csp.ts';
import { HtmlRewriter } from '../../../src/proxy/rewrite/html-rewriter.ts';

export const SHARE = 'https://desk:7444';
export const API = `${SHARE}/.porchlight/port/8000`;

/** A mapper for an app on port 3000, or for one of its companions. */
export const createMapper = (companionPort, appHost = 'localhost') =>
  new AddressMapper({ origin: SHARE, appHost, appPort: 3000, companionPort });

export function createHtmlRewriter({ csp = '', companions = [], companionPort, appHost } = {}) {
  const policy = new ContentSecurityPolicy(SHARE);
  policy.add(csp);
  return new HtmlRewriter({
    mapper: createMapper(companionPort, appHost),
    policy,
    companions,
    script: { source: 'PAGE_SCRIPT', url: '/page-script.js' },
    hints: { hasOwnImportMap: false, markIntegrityChecked() {} },
    onScriptBlocked() {},
  });
}

export const rewriteChunks = (rewriter, chunks) =>
  chunks.map((chunk) => rewriter.write(chunk)).join('') + rewriter.finish();

export const rewriteHtml = (html, options) => rewriteChunks(createHtmlRewriter(options), [html]);
