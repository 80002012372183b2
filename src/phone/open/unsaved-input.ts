// Detects whether leaving the page could lose something that the user has entered.
import { isFocusInFrame } from '../focus.js';

const EDIT_EVENTS = ['input', 'keydown', 'paste', 'drop'];
const TEXT_INPUT_TYPES = /^(?:text|search|url|email|tel|password|number)$/;
/** With more edited fields than this, the page counts as edited without checking them. */
const MAX_TRACKED_FIELDS = 100;

function isTextField(target: unknown): target is HTMLInputElement | HTMLTextAreaElement {
  return (
    target instanceof HTMLTextAreaElement ||
    (target instanceof HTMLInputElement && TEXT_INPUT_TYPES.test(target.type))
  );
}

export function trackUnsavedInput(): { isUnsaved(): boolean; stop(): void } {
  /** A text field stops counting once it is empty again, as after its message has been sent. */
  const fields = new Set<HTMLInputElement | HTMLTextAreaElement>();
  let hasOtherEdits = false;

  function onEdit(event: Event): void {
    const [target] = event.composedPath();
    if (event instanceof KeyboardEvent) {
      // Terminals and canvas editors consume printable keys, so that no input event follows. (Autofill sends no key.)
      const isPrintable = (event.key as string | undefined)?.length === 1 && !event.ctrlKey && !event.metaKey;
      if (isPrintable) setTimeout(() => (hasOtherEdits ||= event.defaultPrevented));
    } else if (isTextField(target) && fields.size < MAX_TRACKED_FIELDS) fields.add(target);
    else hasOtherEdits = true;
  }

  for (const type of EDIT_EVENTS) addEventListener(type, onEdit, { capture: true, passive: true });
  return {
    isUnsaved: () => hasOtherEdits || [...fields].some(({ value }) => value !== '') || isFocusInFrame(),
    stop() {
      for (const type of EDIT_EVENTS) removeEventListener(type, onEdit, { capture: true });
    },
  };
}
