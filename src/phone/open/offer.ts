// A banner on an app's page that offers to go to another page. It is styled through the CSSOM, which every
// Content-Security-Policy allows, and sits in a closed shadow root outside the body, where no editor saves it.

const BANNER_STYLE = [
  'all:initial;position:fixed;z-index:2147483647;top:12px;left:12px;right:12px;max-width:420px;margin:auto',
  'box-sizing:border-box;display:flex;align-items:center;gap:4px;padding:8px 8px 8px 16px;border-radius:14px',
  'color-scheme:light dark;background:Canvas;color:CanvasText;border:1px solid #8886;box-shadow:0 6px 24px #0004',
  'font:15px/1.3 system-ui,sans-serif',
].join(';');
const BUTTON_STYLE = 'flex:none;min-height:44px;padding:0 14px;border:0;border-radius:10px;font:inherit';

let current: HTMLElement | undefined;

function append(parent: Node, tag: string, style: string, text = ''): HTMLElement {
  const element = parent.appendChild(document.createElement(tag));
  element.style.cssText = style;
  element.textContent = text;
  return element;
}

/** Replaces any earlier offer. It does not take the focus, since the user may be typing. */
export function showOffer(path: string, onAccept: () => void): void {
  current?.remove();
  const host = (current = document.createElement('porchlight-offer'));
  // Some apps hide undefined custom elements, or style every child of the root.
  host.style.cssText = 'all:initial!important';
  const banner = append(host.attachShadow({ mode: 'closed' }), 'div', BANNER_STYLE);
  banner.setAttribute('role', 'alert');
  const label = append(banner, 'div', 'flex:1;min-width:0');
  append(label, 'div', 'font-size:13px;opacity:.7', 'From your computer');
  append(label, 'div', 'font-weight:600;overflow:hidden;text-overflow:ellipsis;white-space:nowrap', path);
  append(banner, 'button', `${BUTTON_STYLE};background:none;color:inherit`, 'Stay').onclick = () =>
    host.remove();
  append(banner, 'button', `${BUTTON_STYLE};background:#a84b06;color:#fff;font-weight:600`, 'Open').onclick =
    () => {
      host.remove();
      onAccept();
    };
  document.documentElement.append(host);
}
