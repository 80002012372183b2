export const TABS = ['Home', 'Devices', 'Activity', 'Settings'] as const;

/** What the panel shows. A guest link is held here only, for as long as it is on screen. */
export type PanelRoute =
  | { name: (typeof TABS)[number] | 'Certificate' | 'Help' }
  | { name: 'Share'; shareId: string }
  | { name: 'Invitation'; shareId: string; id: string; link: string };

export type Navigate = (view: PanelRoute) => void;
