// Injects a script into `srcdoc` frames, whose markup never passes through the server. It has the parent page hook
// the frame before the frame's own scripts run.

export const FRAME_SCRIPT_ATTRIBUTE = 'data-porchlight-frame';

const LOCAL_HOST = /localhost|127\.0\.0\.1|\[::1\]/i;
const DOCTYPE = /^(?:\s*<!doctype[^>]*>)?/i;

export class SrcdocInjector {
  readonly #markup: string;
  /** Also matches inside a serialized attribute, where some browsers escape angle brackets. */
  readonly #injected: RegExp;

  /**
   * `script` is the page script's own element. The frame inherits the page's CSP, so it is loaded in the same way.
   * The random `token` keeps text from an untrusted user from imitating the injected markup and being removed.
   */
  constructor(
    script: HTMLScriptElement,
    private readonly appHost: string,
    readonly token = crypto.getRandomValues(new Uint32Array(2)).join(''),
  ) {
    const start = `script ${FRAME_SCRIPT_ATTRIBUTE}=${token}`;
    const attributes = (script.nonce ? ` nonce=${script.nonce}` : '') + (script.src && ` src=${script.src}`);
    const source = script.src ? '' : "parent[Symbol.for('porchlight')].adaptFrame(self)";
    this.#markup = `<${start}${attributes}>${source}</script>`;
    this.#injected = new RegExp(`(?:<|&lt;)${start}.{0,1000}?/script(?:>|&gt;)`, 'g');
  }

  isNeeded(frame: HTMLIFrameElement, html: string): boolean {
    // A sandboxed frame has an opaque origin and sends no session cookie, so mapping would not help it.
    const isSameOrigin = !frame.hasAttribute('sandbox') || frame.sandbox.contains('allow-same-origin');
    const namesLocalHost = LOCAL_HOST.test(html) || html.includes(this.appHost);
    return isSameOrigin && namesLocalHost && !html.includes('data-porchlight');
  }

  inject(html: string): string {
    return html.replace(DOCTYPE, (doctype) => doctype + this.#markup);
  }

  remove(text: string): string {
    return text.replace(this.#injected, '');
  }
}
