/** Where a link leads. */
export interface LinkTarget {
  /** The front door's. */
  url: string;
  pin: string;
  /** The port of the share to land in. */
  sharePort?: number;
}

/** All of it is in the fragment, which browsers and link previews do not send. */
export function buildLink({ url, pin, sharePort }: LinkTarget, secret: string, isForGuests = false): string {
  const key = Buffer.from(pin.slice('sha256//'.length), 'base64').toString('base64url');
  const landing = sharePort === undefined ? '' : `&${isForGuests ? 'guest' : 'open'}=${sharePort}`;
  return `${url}/#bootstrap=${secret}&pin=${key}${landing}`;
}
