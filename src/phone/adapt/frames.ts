import { mapStringArgument, prototypeOf, hookArguments } from './hooks.js';

const NAMES_THIS_COMPUTER = /localhost|127\.0\.0\.1|\[::1\]/;

/**
 * A frame whose page is in its `srcdoc` never passes the server, so it gets this script here. Gives what to do
 * for a frame that is already in the page.
 */
export function adaptInlineFrames(
  script: HTMLOrSVGScriptElement,
  mapMarkup: (html: string) => string,
): (frame: HTMLIFrameElement) => void {
  const ours = script.cloneNode(true) as HTMLScriptElement;
  // A browser hides a nonce from the markup.
  if (script.nonce) ours.setAttribute('nonce', script.nonce);
  // A sandboxed frame has another origin, and so no cookie to pass the gate with.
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
