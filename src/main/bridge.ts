// The IPC contract between the main process and the panel, which imports these types.
import type { Notice } from '../common/index.js';
import type { CommandInput, CommandName, CommandResult, ServiceState } from '../service/index.js';
import type { CommandOutcome } from '../store/index.js';
import type { DesktopCommandInput, DesktopCommandName } from './desktop-command-schemas.js';

export const CALL_CHANNEL = 'porchlight:call';
export const STATE_CHANNEL = 'porchlight:state';

/** The part of the panel that a menu item or a notification leads to. */
export type PanelDestination = 'pair' | 'rotate' | 'shares' | 'devices' | 'messages';

/** The result of `open`, with the address that it was given. */
export type PanelOpenResult = CommandResult<'open'> & { target: string };

/** The result of sharing or opening something that the user typed, pasted, dropped or chose. */
export interface SharedTarget {
  shareId: string;
  /** The share existed before. */
  wasShared?: boolean;
  /** Set if the target was a page's address. */
  page?: PanelOpenResult;
}

/** A request to show a view. `serial` distinguishes a new request from one that was already handled. */
export interface PanelIntent {
  to: PanelDestination;
  opened?: SharedTarget;
  serial: number;
}

export interface PanelNotice extends Notice {
  serial: number;
}

export interface PanelState extends ServiceState {
  startAtLogin: boolean;
  isKeepingAwake: boolean;
  /** Set where the panel is a popover: what it does when it loses the focus. */
  popover?: 'closes' | 'stays';
  /** Notices that the user has not dismissed, newest first. */
  notices: PanelNotice[];
  /** The current API token, if this app created it and still holds it. */
  newToken?: string;
  /** Sign-ins since the user last opened Devices. Their notifications may not have been shown. */
  unseen?: { count: number; latest: string };
  /** Messages received since the user last opened Messages. */
  unreadMessages: number;
  intent?: PanelIntent;
}

interface DesktopCommandResults {
  'desktop.share': SharedTarget;
  'desktop.openPage': SharedTarget;
  /** Undefined if the dialog was cancelled. */
  'desktop.shareFolder': SharedTarget | undefined;
  'desktop.rotateToken': string;
}

export type PanelCommandName = CommandName | DesktopCommandName;
export type PanelCommandInput<Name extends PanelCommandName> = Name extends CommandName
  ? CommandInput<Name>
  : Name extends DesktopCommandName
    ? DesktopCommandInput<Name>
    : never;
export type PanelCommandResult<Name extends PanelCommandName> = Name extends CommandName
  ? CommandResult<Name>
  : Name extends keyof DesktopCommandResults
    ? DesktopCommandResults[Name]
    : unknown;

/** `window.porchlight`: a page's only access to the main process. */
export interface PanelBridge {
  call(name: PanelCommandName, input: unknown): Promise<CommandOutcome>;
  /** The path of a dropped file, or an empty string if it is not on a disk. */
  pathOf(file: object): string;
  onState(listener: (state: PanelState) => void): void;
}
