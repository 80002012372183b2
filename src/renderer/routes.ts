export const TABS = ['Home', 'Devices', 'Activity', 'Settings'] as const;

/** The view that the panel shows. A guest link is kept only here, while its view is open. */
export type PanelRoute =
  | { name: (typeof TABS)[number] | 'Certificate' | 'Help' }
  | { name: 'Share'; shareId: string }
  | { name: 'Invitation'; shareId: string; id: string; link: string };

export type Navigate = (view: PanelRoute) => void;
