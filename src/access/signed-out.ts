// What a visitor without a session is told: the page that leads to the sign-in, and the check that open pages make.
import { createHash } from 'node:crypto';
import { type Refusal, refusalHeaders, UNAUTHORIZED } from '../auth/internal.js';
import { escapeHtml } from '../common/index.js';
import { type Exchange, isNavigation, type PageRenderer, securityHeaders, type Site } from '../http/index.js';

/** On every share, the gate itself answers this path: with 204 while the visitor may open the share. */
const SESSION_CHECK_PATH = '/.porchlight/session';

const INVITATION_ENDED_ADVICE = 'Ask whoever invited you for a new link.';

/** For a guest whose session has ended. A guest must not be sent to the owner's QR code, which opens every share. */
export const GUEST_SESSION_ENDED: Refusal = {
  ...UNAUTHORIZED,
  message: `This invitation has ended. ${INVITATION_ENDED_ADVICE}`,
};

/** For a guest who has lost one invitation and still has another. */
export const INVITATION_ENDED: Refusal = {
  status: 403,
  code: 'not_invited',
  message: `This device has no invitation to this share now. ${INVITATION_ENDED_ADVICE}`,
};

export function isSessionCheck({ shareId }: Site, { path }: Exchange): boolean {
  return shareId !== undefined && path === SESSION_CHECK_PATH;
}

/** Sends one of the gate's refusals. */
export function sendRefusal(pages: PageRenderer, site: Site, exchange: Exchange, refusal: Refusal): void {
  const hasInvitationEnded = refusal === GUEST_SESSION_ENDED || refusal === INVITATION_ENDED;
  if (refusal !== UNAUTHORIZED && !hasInvitationEnded) return pages.refuse(exchange, refusal);
  if (!isNavigation(exchange)) {
    const isCheck = isSessionCheck(site, exchange);
    const headers = isCheck ? sessionCheckHeaders(pages, exchange, hasInvitationEnded) : undefined;
    return pages.refuse(exchange, { ...refusal, headers });
  }

  const page = hasInvitationEnded
    ? { title: 'This invitation has ended', main: `<p>${INVITATION_ENDED_ADVICE}</p>` }
    : { title: 'You are not signed in', main: signInPrompt(pages, exchange) };
  const script = site.shareId === undefined ? undefined : scriptFor(pages);
  pages.send(exchange, {
    status: refusal.status,
    headers: { ...refusalHeaders(refusal), ...script?.headers },
    title: page.title,
    main: page.main + (script?.html ?? ''),
  });
}

/**
 * Tells a page's script where to sign in, or that the invitation has ended. A GET also has the browser drop what it
 * has cached from this share. Another site cannot cause that, although its requests arrive without the cookie.
 */
function sessionCheckHeaders(
  pages: PageRenderer,
  exchange: Exchange,
  hasInvitationEnded: boolean,
): Refusal['headers'] {
  const site = exchange.headers['sec-fetch-site'];
  const clearsCache = exchange.method === 'GET' && (site === 'same-origin' || site === 'same-site');
  return {
    'x-porchlight-sign-in': hasInvitationEnded ? 'invitation-ended' : pages.frontDoorUrl(exchange),
    'clear-site-data': clearsCache ? '"cache"' : undefined,
  };
}

function signInPrompt(pages: PageRenderer, exchange: Exchange): string {
  const isForm = exchange.method !== 'GET' && exchange.method !== 'HEAD';
  const lostForm =
    '<p class="note" id="lost-form">The form was not sent. Sign in, then fill it in again.</p>';
  return `${isForm ? lostForm : ''}<p>Sign in here, or open Porchlight on the computer and scan its QR code with this device.</p>
<a class="button" id="sign-in" href="${escapeHtml(pages.frontDoorUrl(exchange))}">Sign in</a>
<p class="quiet small">If you were invited, open the link that you were sent.</p>`;
}

interface InlineScript {
  html: string;
  headers: Refusal['headers'];
}

const scripts = new WeakMap<PageRenderer, InlineScript>();

/** The script in `src/phone/session`. It is inline, because a share serves no public files. */
function scriptFor(pages: PageRenderer): InlineScript {
  let script = scripts.get(pages);
  if (!script) {
    const source = pages.asset('session.js').toString();
    const hash = createHash('sha256').update(source).digest('base64');
    const allowed = `script-src 'sha256-${hash}'; connect-src 'self'; style-src ${pages.styleSource}; img-src data:`;
    script = { html: `<script>${source}</script>`, headers: securityHeaders(allowed) };
    scripts.set(pages, script);
  }
  return script;
}
