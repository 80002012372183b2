// The page's own address. Its fragment holds a link's secret, and where to go after signing in, so both survive a reload.
import type { ShareListItem } from '../../front-door/api.js';

type Field =
  /** A link's secret. */
  | 'bootstrap'
  | 'pin'
  /** The port of the share that a pairing link or a guest link leads to, and a page of that share. */
  | 'open'
  | 'guest'
  | 'path'
  /** The URL that the visitor asked for while signed out. */
  | 'return'
  /** Set after a guest has signed out. */
  | 'left';

const readFields = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));

export function field(name: Field): string | undefined {
  return readFields().get(name) ?? undefined;
}

/** Replaces the current history entry, so that a used secret does not stay in the history. Undefined removes a field. */
export function setFields(changes: Partial<Record<Field, string>>): void {
  const fields = readFields();
  for (const [name, value] of Object.entries<string | undefined>(changes)) {
    if (value === undefined) fields.delete(name);
    else fields.set(name, value);
  }
  const fragment = fields.toString();
  history.replaceState(null, '', fragment ? `/#${fragment}` : '/');
}

export function clearFields(): void {
  if (location.hash || location.search) history.replaceState(null, '', '/');
}

function parseUrl(text: string | undefined): URL | undefined {
  try {
    return new URL(text ?? '');
  } catch {
    return undefined;
  }
}

/**
 * Where the fragment leads. The origin always comes from the server's list of shares, so no link can lead anywhere
 * else. A link's own share comes first, and the page that was asked for is used if it is in that share.
 */
export function destinationIn(shares: ShareListItem[]): string | undefined {
  // An empty `guest` only marks a former guest.
  const port = field('guest') || field('open');
  const path = field('path');
  const asked = parseUrl(field('return'));
  const share = shares.find(({ url }) => {
    const candidate = new URL(url);
    return port === undefined ? candidate.origin === asked?.origin : (candidate.port || '443') === port;
  });
  // Another program may have the port of such a share.
  if (!share || share.reason === 'port_not_open') return undefined;
  const { origin } = new URL(share.url);
  if (port !== undefined && path?.startsWith('/')) return origin + path;
  // A `blob:` URL has the origin of the URL inside it, and no path of its own.
  const isAskedPage = asked?.origin === origin && asked.protocol === 'https:';
  return isAskedPage ? origin + asked.pathname + asked.search + asked.hash : share.url;
}
