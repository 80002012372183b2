// What passes between the main process and the panel. The panel imports these types.
import type { Notice } from '../common/index.js';
import type { CommandInput, CommandName, CommandResult, ServiceState } from '../service/index.js';
import type { CommandOutcome } from '../store/index.js';
import type { DesktopCommandInput, DesktopCommandName } from './desktop-inputs.js';

export const CALL_CHANNEL = 'porchlight:call';
export const STATE_CHANNEL = 'porchlight:state';

/** What the tray's menu opened the panel for. */
export type PanelDestination = 'pair' | 'rotate' | 'shares' | 'devices';

export interface PanelNotice extends Notice {
  serial: number;
}

export interface PanelState extends ServiceState {
  startAtLogin: boolean;
  isKeepingAwake: boolean;
  /** Where the panel is a popover: what it does when another window is clicked. */
  popover?: 'closes' | 'stays';
  /** Newest first, until the user has dealt with them. */
  notices: PanelNotice[];
  /** From a first start, until the user has seen it. */
  newToken?: string;
  /** Sign-ins since the user last went to Devices. A notification may never have been shown. */
  unseen?: { count: number; latest: string };
  /** `serial` tells a new request from one that was already followed. */
  intent?: { to: PanelDestination; serial: number };
}

export type PanelCommandName = CommandName | DesktopCommandName;
export type PanelCommandInput<Name extends PanelCommandName> = Name extends CommandName
  ? CommandInput<Name>
  : Name extends DesktopCommandName
    ? DesktopCommandInput<Name>
    : never;
export type PanelCommandResult<Name extends PanelCommandName> = Name extends CommandName
  ? CommandResult<Name>
  : Name extends 'desktop.shareFolder'
    ? CommandResult<'share.add'> | undefined
    : undefined;

/** `window.porchlight`, the panel's only way out. */
export interface PanelBridge {
  call(name: PanelCommandName, input: unknown): Promise<CommandOutcome>;
  /** Empty for a file that is not on a disk. */
  pathOf(file: object): string;
  onState(listener: (state: PanelState) => void): void;
}
