// A page that is left, or whose phone locks, stops sending. These prevent both while files are on their way.

const LEAVE_QUESTION = 'Files are still being sent, and leaving this page stops them. Leave anyway?';

function requestWakeLock(): Promise<WakeLockSentinel | undefined> {
  // Without the lock the screen may go dark, and sending continues when it is switched on again.
  return 'wakeLock' in navigator
    ? navigator.wakeLock.request('screen').catch(() => undefined)
    : Promise.resolve(undefined);
}

/** Keeps the screen on while `isBusy()`. Call the returned function whenever that may have changed. */
export function keepScreenOn(inputs: HTMLInputElement[], isBusy: () => boolean): () => void {
  let lock: Promise<WakeLockSentinel | undefined> | undefined;
  const release = (): void => {
    void lock?.then((held) => held?.release());
    lock = undefined;
  };
  const update = (): void => {
    if (isBusy() && !document.hidden) lock ??= requestWakeLock();
    else release();
  };
  // WebKit grants a page's first lock only during a tap, and the tap is over when the file picker closes.
  for (const input of inputs)
    input.addEventListener('click', () => void requestWakeLock().then((held) => held?.release()));
  // The browser releases the lock when the page is hidden.
  document.addEventListener('visibilitychange', () => {
    release();
    update();
  });
  return update;
}

function leavesPage(event: MouseEvent): boolean {
  const link = (event.target as Element).closest<HTMLAnchorElement>('a[href]');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return false;
  return (
    !link.hasAttribute('download') && link.target !== '_blank' && !link.getAttribute('href')?.startsWith('#')
  );
}

/** Asks before the page is left while `isBusy()`. iOS has no `beforeunload`, so links and forms ask for themselves. */
export function confirmLeaving(isBusy: () => boolean): void {
  let hasAgreed = false;
  const ask = (event: Event): void => {
    if (event.defaultPrevented || !isBusy()) return;
    hasAgreed = confirm(LEAVE_QUESTION);
    if (!hasAgreed) event.preventDefault();
  };
  // On the window, so that these run after the handlers that keep a click inside the page.
  addEventListener('click', (event) => leavesPage(event) && ask(event));
  addEventListener('submit', (event) => (event.target as HTMLFormElement).method === 'get' && ask(event));
  addEventListener('beforeunload', (event) => {
    if (isBusy() && !hasAgreed) event.preventDefault();
    hasAgreed = false;
  });
}
