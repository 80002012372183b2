// Injects a script into `srcdoc` frames, whose markup never passes through the server. It has the parent page hook
// the frame before the frame's own scripts run.

export const FRAME_SCRIPT_ATTRIBUTE = 'data-porchlight-frame';

const LOCAL_HOST = /localhost|127\.0\.0\.1|\[::1\]/i;
const DOCTYPE = /^(?:\s*<!doctype[^>]*>)?/i;

export class SrcdocInjector {
  readonly #markup: string;
  /** How the markup reads inside a serialized attribute, which depends on the browser and the serializer. */
  readonly #serializations: string[];

  /** `script` is the page script's own element. The frame inherits the page's CSP, so it is loaded in the same way. */
  constructor(
    script: HTMLScriptElement,
    private readonly appHost: string,
  ) {
    // The random value keeps text from an untrusted user from imitating this markup and being removed.
    const marker = `${FRAME_SCRIPT_ATTRIBUTE}=${crypto.getRandomValues(new Uint32Array(2)).join('')}`;
    const attributes = [marker, script.nonce && `nonce=${script.nonce}`, script.src && `src=${script.src}`];
    const source = script.src ? '' : "parent[Symbol.for('porchlight')].adaptFrame(self)";
    this.#markup = `<script ${attributes.filter(Boolean).join(' ')}>${source}</script>`;
    const escaped = this.#markup.replace(/</g, '&lt;');
    this.#serializations = [this.#markup, escaped, escaped.replace(/>/g, '&gt;')];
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
    if (!text.includes(FRAME_SCRIPT_ATTRIBUTE)) return text;
    return this.#serializations.reduce((rest, markup) => rest.split(markup).join(''), text);
  }
}
