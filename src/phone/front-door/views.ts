// Switches between the sections of index.html, and shows errors and busy states in them.

export type ViewName = 'connecting' | 'pair' | 'invited' | 'signed-out' | 'shares' | 'unreachable';

/** The heading and the advice for each way of not being signed in. A guest is never pointed to the owner's QR code. */
const SIGNED_OUT_TEXTS = {
  plain: ['Scan to sign in', 'Open Porchlight on the computer and scan its QR code with this device.'],
  'link-used': [
    'This link was used or has expired',
    'Each link works once, for ten minutes. Open Porchlight on the computer and scan the new QR code.',
  ],
  'invitation-ended': ['This invitation has ended', 'Ask whoever invited you for a new link.'],
  'guest-left': ['You have signed out', 'To come back, open the link that you were sent.'],
} as const;

export type SignedOutReason = keyof typeof SIGNED_OUT_TEXTS;

let current: ViewName | undefined;
let shownReason: SignedOutReason | undefined;

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

export function currentView(): ViewName | undefined {
  return current;
}

export function showView(next: ViewName): void {
  if (current === next) return;
  showError('');
  // What was typed is kept while the computer is unreachable, and not beyond a sign-in.
  if (next === 'shares')
    byId('signed-out')
      .querySelectorAll('form')
      .forEach((form) => form.reset());
  current = next;
  document
    .querySelectorAll<HTMLElement>('main > section')
    .forEach((view) => (view.hidden = view.id !== next));
  byId(next).querySelector('h1')?.focus();
}

export function showSignedOut(reason: SignedOutReason, hasPassword: boolean): void {
  byId('password').hidden = !hasPassword;
  if (reason !== shownReason || current !== 'signed-out') {
    shownReason = reason;
    [byId('signed-out-title').textContent, byId('signed-out-advice').textContent] = SIGNED_OUT_TEXTS[reason];
    const isForGuest = reason === 'invitation-ended' || reason === 'guest-left';
    byId('sign-in-forms').hidden = isForGuest;
    byId('show-forms').hidden = !isForGuest;
  }
  showView('signed-out');
}

/**
 * Shows the outcome of something that the visitor did, in the form that was sent or else in the view. It stays until
 * the visitor's next action, or until the view changes.
 */
export function showError(message: string, form?: HTMLElement): void {
  const lines = current ? Array.from(byId(current).querySelectorAll('[data-error]')) : [];
  const chosen = lines.find((line) => form?.contains(line)) ?? lines[0];
  for (const line of lines) line.textContent = line === chosen ? message : '';
}

/** Returns the function that ends the busy state. The button is not `disabled`, which would take its focus away. */
export function showBusy(control: HTMLElement): () => void {
  const button = control.querySelector('button') ?? control;
  const label = button.textContent;
  const attributes = ['aria-busy', 'aria-disabled'];
  button.textContent = button.dataset.busy ?? label;
  for (const name of attributes) button.setAttribute(name, 'true');
  return () => {
    button.textContent = label;
    for (const name of attributes) button.removeAttribute(name);
  };
}
