// Apart from the store, so that the phone's script can import this type without Node's.

/** A text that was sent between the computer and one of the owner's devices. */
export interface Message {
  id: string;
  /** Exactly as it was sent. */
  text: string;
  /** A device's name, or "computer". */
  from: string;
  time: string;
  /** Tells the computer apart from a device that has taken that name. */
  fromComputer: boolean;
  /** Set when the whole text is one http or https URL. Nothing else may be opened. */
  link?: string;
}
