import { EventEmitter } from 'node:events';
import type { ActivityEvent, Notice, Problem } from '../common/index.js';

interface ServiceEventMap {
  /** The state may have changed. */
  change: [];
  /** The server's ports were opened, or closed. */
  switch: [isOn: boolean];
  /** The number of connections went from zero to one. */
  firstConnection: [];
  /** The server stopped, or could not start, and stays off. */
  failure: [Problem];
  activity: [ActivityEvent];
  notice: [Notice];
  /** A device sent text. The event does not carry it. */
  message: [{ id: string; from: string }];
  /** The fingerprint changed without the user asking. */
  renewal: [message: string];
  /** A second launch asks for the panel. */
  showPanel: [];
}

/** The events that components emit for each other, the tray app and the CLI. */
export class ServiceEvents extends EventEmitter<ServiceEventMap> {}
