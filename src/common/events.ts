export const ACTIVITY_KINDS = ['sign-in', 'refusal', 'revocation', 'rotation', 'change'] as const;

/** Something that the user may want to know happened. The text never holds what a client sent as a secret. */
export interface ActivityEvent {
  kind: (typeof ACTIVITY_KINDS)[number];
  text: string;
}

export type ReportActivity = (event: ActivityEvent) => void;

/** Something to tell the user at once: a notification from the tray, a line in the terminal. */
export interface Notice {
  title: string;
  body: string;
  /** A click on it opens this folder. */
  folder?: string;
  /** It offers to switch the server off. */
  offersOff?: boolean;
  /** The panel shows it only while the computer can be reached at this address. */
  address?: string;
  /** The state shows this too, so the panel keeps no copy of it. */
  isInState?: boolean;
}

export type Notify = (notice: Notice) => void;
