/** Events in a frame do not reach the parent page, but interacting with a frame moves the focus into it. */
export function isFocusInFrame(focused = document.activeElement): boolean {
  const inner = focused?.shadowRoot?.activeElement;
  return inner ? isFocusInFrame(inner) : focused !== null && 'contentWindow' in focused;
}
