import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { OutgoingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { type Refusal, refusalHeaders, refusalJson } from '../auth/internal.js';
import { escapeHtml, httpsOrigin } from '../common/index.js';
import type { Exchange } from './exchange.js';

/** The built files of the front door's page, by name. */
type PhoneFiles = Record<'index.html' | 'app.js' | 'style.css' | 'icon.svg', string>;

export interface PageContent {
  title: string;
  /** Markup, with all outside text already escaped. */
  main: string;
  status?: number;
  headers?: OutgoingHttpHeaders;
  /** Extra markup for the `<head>`. */
  head?: string;
}

const TITLES: Partial<Record<number, string>> = {
  401: 'You are not signed in',
  403: 'This request was blocked',
  404: 'There is nothing here',
  429: 'Please wait a moment',
  502: 'The app is not answering',
};

const SIGN_IN_ADVICE = 'Open Porchlight on the computer and scan its QR code with this device.';

function readPhoneFiles(folder: string): PhoneFiles {
  const names = ['index.html', 'app.js', 'style.css', 'icon.svg'] satisfies (keyof PhoneFiles)[];
  return Object.fromEntries(
    names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  ) as PhoneFiles;
}

/** For Porchlight's own responses only. They would break an app's scripts and forms. */
export function securityHeaders(allow: string): OutgoingHttpHeaders {
  return {
    'content-security-policy': `default-src 'none'; ${allow}; base-uri 'none'; form-action 'self'; frame-ancestors 'none'`,
    'x-content-type-options': 'nosniff',
    'referrer-policy': 'same-origin',
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-resource-policy': 'same-origin',
    'cache-control': 'no-store',
  };
}

export function isNavigation({ headers }: Exchange): boolean {
  return headers['sec-fetch-mode'] === 'navigate' || (headers.accept?.includes('text/html') ?? false);
}

/** Renders Porchlight's own pages and refusals. The style is inline, because a share serves no public files. */
export class PageRenderer {
  frontDoorPort = 0;
  readonly files: PhoneFiles;
  readonly #headers: OutgoingHttpHeaders;
  readonly #assets = new Map<string, Buffer>();
  /** The CSP source that allows the inline style, for pages that set their own policy. */
  readonly styleSource: string;

  constructor(private readonly assetsDir: string) {
    this.files = readPhoneFiles(assetsDir);
    const hash = createHash('sha256').update(this.files['style.css']).digest('base64');
    this.styleSource = `'sha256-${hash}'`;
    this.#headers = securityHeaders(`style-src ${this.styleSource}; img-src data:`);
  }

  /** Any other file that was built for browsers. The name must not come from a request. */
  asset(name: string): Buffer {
    const bytes = this.#assets.get(name) ?? readFileSync(join(this.assetsDir, name));
    this.#assets.set(name, bytes);
    return bytes;
  }

  frontDoorUrl(exchange: Exchange): string {
    return `${httpsOrigin(exchange.host, this.frontDoorPort)}/`;
  }

  send(exchange: Exchange, { title, main, status = 200, headers, head = '' }: PageContent): void {
    const html = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<title>${escapeHtml(title)} · Porchlight</title><link rel="icon" href="data:,"><style>${this.files['style.css']}</style>${head}</head>
<body><header><a class="brand" href="${escapeHtml(this.frontDoorUrl(exchange))}">Porchlight</a></header>
<main><h1>${escapeHtml(title)}</h1>${main}</main></body></html>`;
    exchange.send(status, { ...this.#headers, ...headers, 'content-type': 'text/html; charset=utf-8' }, html);
  }

  /** Sends a page for a navigation, and JSON for any other request. Never throws. */
  refuse(exchange: Exchange, refusal: Refusal): void {
    const { status, message } = refusal;
    const headers = refusalHeaders(refusal);
    try {
      if (isNavigation(exchange)) {
        const link = `<a class="button" href="${escapeHtml(this.frontDoorUrl(exchange))}">Go to Porchlight</a>`;
        const main = `<p>${status === 401 ? SIGN_IN_ADVICE : escapeHtml(message)}</p>${link}`;
        const title = headers.refresh === '0' ? 'One moment' : (TITLES[status] ?? 'That did not work');
        this.send(exchange, { status, headers, title, main });
      } else {
        const json = { 'content-type': 'application/json', 'x-content-type-options': 'nosniff' };
        exchange.send(status, { ...headers, ...json }, refusalJson(refusal));
      }
    } catch {
      exchange.abort();
    }
  }
}
