import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { PanelOpenResult, SharedTarget } from '../main/bridge.js';

export const TABS = ['Home', 'Messages', 'Devices', 'Activity', 'Settings'] as const;

/** The views that need no parameters. */
export type PanelViewName = (typeof TABS)[number] | 'Certificate' | 'Help';

/** The view that the panel shows. */
export type PanelRoute =
  | { name: PanelViewName }
  | { name: 'Share'; shareId: string; wasShared?: boolean }
  | { name: 'Invitation'; shareId: string; id: string }
  | { name: 'Page'; shareId: string; page: PanelOpenResult };

export type Navigate = (route: PanelRoute) => void;

export const NavigationContext = createContext<Navigate>(() => undefined);

export function useNavigate(): Navigate {
  return useContext(NavigationContext);
}

/** Where to go after something was shared or opened. */
export function routeTo({ shareId, wasShared, page }: SharedTarget): PanelRoute {
  return page ? { name: 'Page', shareId, page } : { name: 'Share', shareId, wasShared };
}
