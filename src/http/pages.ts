import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { OutgoingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { type Refusal, refusalHeaders, refusalJson } from '../auth/internal.js';
import { commandHtml, escapeHtml, httpsOrigin } from '../common/index.js';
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
  /** A fixed inline script, which the page's policy allows by its hash. Data goes in the markup, never in here. */
  script?: string;
}

/** A refusal, with what its page needs beyond the message. */
interface PageRefusal extends Refusal {
  /** Replaces the title that the status gives. */
  title?: string;
  /** The app may have acted on the request, so a form is not safe to send again without checking. */
  mayHaveArrived?: boolean;
  /** A command that completes the message. A page shows it on a line of its own. */
  command?: string;
}

const TITLES: Partial<Record<number, string>> = {
  401: 'You are not signed in',
  403: 'This request was blocked',
  404: 'There is nothing here',
  429: 'Please wait a moment',
  502: 'The app is not answering',
  503: 'Please wait a moment',
};

/**
 * Handles the Try again button, and stands in for the Refresh header when the address has a fragment, where a
 * browser only scrolls. A reload could repeat the cross-site request that the "One moment" page is there to replace,
 * so that page navigates instead, after changing its own address so that this is more than a fragment change.
 */
const RETRY_SCRIPT = `{
  const { refresh } = document.querySelector('[data-refresh]')?.dataset ?? {};
  const { href, search } = location;
  const navigate = () => (history.replaceState(null, '', (search || '?') + '&'), location.replace(href));
  const retry = () => (refresh === '0' ? navigate() : location.reload());
  if (refresh && href.includes('#')) addEventListener('load', () => setTimeout(retry, refresh * 1000 + 300));
  document.getElementById('retry')?.addEventListener('click', retry);
}`;

const FORM_NOTES = {
  notSent: 'The form that you sent did not reach the app. It is kept while this page stays open.',
  maybeSent: 'The app may or may not have received the form that you sent. Check before you send it again.',
};

function hashSource(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

/** What follows the message of a refusal that may pass. A form is sent again only by the visitor. */
function retryMarkup({ status, headers, mayHaveArrived }: PageRefusal, isForm: boolean): string {
  const button = (label: string): string => `<button id="retry" type="button">${label}</button>`;
  const isTemporary = status === 429 || status >= 502 || headers?.refresh !== undefined;
  if (!isTemporary) return '';
  if (isForm)
    return `<p class="note">${FORM_NOTES[mayHaveArrived ? 'maybeSent' : 'notSent']}</p>${button('Send it again')}`;
  if (headers?.refresh === undefined) return button('Try again');
  const seconds = Number(headers.refresh);
  return `<p class="small" data-refresh="${seconds}">${seconds > 0 ? 'This page tries again by itself.' : ''}</p>`;
}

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
  readonly #assets = new Map<string, Buffer>();
  /** The CSP source that allows the inline style, for pages that set their own policy. */
  readonly styleSource: string;

  constructor(private readonly assetsDir: string) {
    this.files = readPhoneFiles(assetsDir);
    this.styleSource = hashSource(this.files['style.css']);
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

  send(exchange: Exchange, { title, main, status = 200, headers, head = '', script }: PageContent): void {
    const html = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<title>${escapeHtml(title)} · Porchlight</title><link rel="icon" href="data:,"><style>${this.files['style.css']}</style>${head}</head>
<body><header><a class="brand" href="${escapeHtml(this.frontDoorUrl(exchange))}">Porchlight</a></header>
<main><h1>${escapeHtml(title)}</h1>${main}</main>${script ? `<script>${script}</script>` : ''}</body></html>`;
    const allowed = `style-src ${this.styleSource}; img-src data:${script ? `; script-src ${hashSource(script)}` : ''}`;
    exchange.send(
      status,
      { ...securityHeaders(allowed), ...headers, 'content-type': 'text/html; charset=utf-8' },
      html,
    );
  }

  /** Sends a page for a navigation, and JSON for any other request. Never throws. */
  refuse(exchange: Exchange, refusal: PageRefusal): void {
    try {
      if (isNavigation(exchange)) return this.#sendRefusalPage(exchange, refusal);
      const json = { 'content-type': 'application/json', 'x-content-type-options': 'nosniff' };
      const message = refusal.command ? `${refusal.message} ${refusal.command}` : refusal.message;
      exchange.send(
        refusal.status,
        { ...refusalHeaders(refusal), ...json },
        refusalJson({ ...refusal, message }),
      );
    } catch {
      exchange.abort();
    }
  }

  #sendRefusalPage(exchange: Exchange, refusal: PageRefusal): void {
    const { status, message, command } = refusal;
    const headers = refusalHeaders(refusal);
    const title =
      refusal.title ?? (headers.refresh === '0' ? 'One moment' : TITLES[status]) ?? 'That did not work';
    const isForm = exchange.method !== 'GET' && exchange.method !== 'HEAD';
    // A refresh would repeat a form's request as a GET, without its data.
    if (isForm) delete headers.refresh;
    const retry = retryMarkup(refusal, isForm);
    const link = `<a class="button${retry ? ' secondary' : ''}" href="${escapeHtml(this.frontDoorUrl(exchange))}">Go to Porchlight</a>`;
    const note = command ? `<p class="note">${commandHtml(command)}</p>` : '';
    const main = `<p>${escapeHtml(message)}</p>${note}${retry}${link}`;
    this.send(exchange, { status, headers, title, main, script: retry && RETRY_SCRIPT });
  }
}
