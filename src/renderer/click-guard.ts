// Makes a click act only on a control that the user saw before clicking.

/** How long a control must have been visible before a click on it counts. About the time to notice a change. */
export const SETTLE_MS = 500;

/** A pointer that has moved further than this since a change was aimed after it. */
const MOVE_TOLERANCE_PX = 4;

const CONTROLS = 'button, summary, label.check';

/** These only change the view, so clicking them quickly is harmless. */
const NAVIGATION = 'nav button, .back';

function controlAt({ x, y }: { x: number; y: number }): Element | undefined {
  return document.elementFromPoint(x, y)?.closest(CONTROLS) ?? undefined;
}

/**
 * Ignores, for the whole page: the second click of a double click, a click on a control that has just appeared or
 * moved under a resting pointer, and the repeats of a held Enter key.
 */
export function installClickGuard(): void {
  let pointer = { x: -1, y: -1 };
  let hovered: Element | undefined;
  let lastClicked: Element | undefined;
  let lastChange = { ...pointer, time: -Infinity };

  const onPointer = ({ clientX, clientY }: PointerEvent): void => {
    pointer = { x: clientX, y: clientY };
    hovered = controlAt(pointer);
  };
  addEventListener('pointermove', onPointer, true);
  addEventListener('pointerdown', onPointer, true);
  // The user's own scrolling is not an unexpected change.
  addEventListener('scroll', () => (hovered = controlAt(pointer)), true);

  new MutationObserver(() => {
    const control = controlAt(pointer);
    // The control that was just used is no surprise when it moves back, as it does when a form's error goes away.
    if (control !== hovered && control !== lastClicked) lastChange = { ...pointer, time: performance.now() };
    hovered = control;
  }).observe(document.body, { childList: true, subtree: true, characterData: true, attributes: true });

  const isStray = ({ target, detail, clientX, clientY, timeStamp }: MouseEvent): boolean => {
    const control = target instanceof Element ? target.closest(CONTROLS) : null;
    // `detail` counts consecutive clicks. It is 0 for the keyboard.
    if (!control || detail === 0 || control.matches(NAVIGATION)) return false;
    const hasMoved = Math.hypot(clientX - lastChange.x, clientY - lastChange.y) > MOVE_TOLERANCE_PX;
    const isSurprise = control !== lastClicked && !hasMoved && timeStamp - lastChange.time < SETTLE_MS;
    return detail > 1 || isSurprise;
  };
  const swallow = (event: Event): void => {
    event.preventDefault();
    event.stopImmediatePropagation();
  };
  addEventListener(
    'click',
    (event) => {
      if (isStray(event)) swallow(event);
      else lastClicked = hovered;
    },
    true,
  );
  // A press on a dialog's backdrop would take the focus from its Cancel button or its first field.
  addEventListener(
    'mousedown',
    (event) => event.target instanceof HTMLDialogElement && event.preventDefault(),
  );
  addEventListener(
    'keydown',
    (event) => {
      const isActivation = event.key === 'Enter' && !(event.target instanceof HTMLTextAreaElement);
      if (event.repeat && (isActivation || event.key === 'Escape')) swallow(event);
    },
    true,
  );
}
