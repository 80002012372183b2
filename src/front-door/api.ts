// The JSON responses of the front door. The phone's page imports these types.

export interface AuthStatus {
  authenticated: boolean;
  passwordLogin: boolean;
  /** Only for a guest. */
  guest?: true;
}

export interface ShareListItem {
  name: string;
  kind: 'app' | 'folder';
  url: string;
  up: boolean;
}
