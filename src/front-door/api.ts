// The JSON responses of the front door. The phone's page imports these types.

export interface AuthStatus {
  authenticated: boolean;
  passwordLogin: boolean;
  /** Only for a guest. */
  guest?: true;
  /** Only for a browser that was a guest, and whose session has ended. */
  invitationEnded?: true;
}

export interface SignInResponse {
  authenticated: true;
  /** For a pairing link or code that leads to a share: that share's port, and the page to open there. */
  open?: number;
  path?: string;
}

export interface ShareListItem {
  name: string;
  kind: 'app' | 'folder';
  url: string;
  up: boolean;
  /** Why it is down, unless that is simply a stopped app or a missing folder. */
  reason?: 'port_not_open' | 'not_answering';
  /** Only for a guest who may add files there and read nothing. */
  uploadsOnly?: true;
}
