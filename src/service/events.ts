import { EventEmitter } from 'node:events';
import type { ActivityEvent, Notice, Problem } from '../common/index.js';

interface ServiceEventMap {
  /** The state may have changed. */
  change: [];
  /** The server's ports were opened, or closed. */
  switch: [isOn: boolean];
  /** A connection has come, and there was none. */
  firstConnection: [];
  /** The server stopped, or could not start, and stays off. */
  failure: [Problem];
  activity: [ActivityEvent];
  notice: [Notice];
  /** The fingerprint changed without the user asking. */
  renewal: [message: string];
  /** A second launch asks for the panel. */
  showPanel: [];
}

/** How a part tells the others, and the tray or the terminal, without knowing them. */
export class ServiceEvents extends EventEmitter<ServiceEventMap> {}
