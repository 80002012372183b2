import { mapStringArgument, prototypeOf, hookArguments } from './hooks.js';

const NAMES_THIS_COMPUTER = /localhost|127\.0\.0\.1|\[::1\]/;

/**
 * Injects the page script into `srcdoc` frames, whose markup never passes through the server. Returns a function
 * that adapts a frame that is already in the document.
 */
export function adaptInlineFrames(
  script: HTMLOrSVGScriptElement,
  mapMarkup: (html: string) => string,
): (frame: HTMLIFrameElement) => void {
  const ours = script.cloneNode(true) as HTMLScriptElement;
  // Browsers clear the `nonce` attribute, so the clone needs it set again.
  if (script.nonce) ours.setAttribute('nonce', script.nonce);
  // A sandboxed frame has an opaque origin and sends no session cookie, so mapping would not help it.
  const needsIt = (html: string, frame: HTMLIFrameElement): boolean =>
    NAMES_THIS_COMPUTER.test(html) &&
    !html.includes('data-porchlight') &&
    (!frame.hasAttribute('sandbox') || frame.sandbox.contains('allow-same-origin'));
  const adapted = (html: string, frame: HTMLIFrameElement): string =>
    needsIt(html, frame)
      ? mapMarkup(html).replace(/^(\s*<!doctype[^>]*>)?/i, (start) => start + ours.outerHTML)
      : html;
  hookArguments(prototypeOf('HTMLIFrameElement'), 'srcdoc', mapStringArgument(0, adapted));
  return (frame) => {
    const html = frame.srcdoc;
    if (needsIt(html, frame)) frame.srcdoc = html;
  };
}
