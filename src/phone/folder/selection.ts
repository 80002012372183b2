// Selecting several entries of a listing, to download them as one zip.
import { element } from './element.js';

const ENTRY_LINKS = 'li > a[data-kind]:not([data-kind=unreadable])';

/** The names travel in the URL, and the server accepts 64 KiB for all of a request's headers. */
const MAX_URL_LENGTH = 56_000;

/** The entry's name as it is encoded in its URL. That form also holds names that are not UTF-8. */
function encodedName(link: HTMLAnchorElement): string {
  return link.pathname.replace(/\/$/, '').split('/').pop() ?? '';
}

/** One file is downloaded as it is. */
function downloadUrl(links: HTMLAnchorElement[]): string {
  const [first] = links;
  if (links.length === 1 && first)
    return `${first.pathname}?${first.dataset.kind === 'folder' ? 'zip' : 'download'}`;
  return `${location.pathname}?zip${links.map((link) => `&name=${encodedName(link)}`).join('')}`;
}

/** The Select button puts a checkbox on each entry, and shows a bar with the count and a Download button. */
export class EntrySelection {
  readonly #selected = new Set<string>();
  /** Where a range that is selected with Shift begins. */
  #anchor: HTMLAnchorElement | undefined;
  readonly #status = element('p', { ariaLive: 'polite' });
  readonly #all = element('button', { className: 'secondary', onclick: () => this.#toggleAll() });
  readonly #download = element('button', { onclick: () => this.#startDownload() }, 'Download');
  readonly #bar = element(
    'section',
    { className: 'selection', ariaLabel: 'Selection', hidden: true },
    this.#status,
    this.#all,
    this.#download,
    element(
      'button',
      { className: 'secondary', ariaLabel: 'Cancel selection', onclick: () => this.#setActive(false) },
      '✕',
    ),
  );

  constructor(private readonly entries: HTMLElement) {
    entries.after(this.#bar);
    // In the capture phase, so that the player and the viewer see that the click has been handled.
    entries.addEventListener('click', (event) => this.#handleClick(event), true);
    addEventListener('keydown', ({ key }) => key === 'Escape' && this.#isActive && this.#setActive(false));
    this.render();
  }

  get #isActive(): boolean {
    return !this.#bar.hidden;
  }

  get #links(): HTMLAnchorElement[] {
    return Array.from(this.entries.querySelectorAll<HTMLAnchorElement>(ENTRY_LINKS));
  }

  get #selectedLinks(): HTMLAnchorElement[] {
    return this.#links.filter((link) => this.#selected.has(link.pathname));
  }

  /** Call again after the entries have been replaced. */
  render(): void {
    const button = this.entries.querySelector<HTMLElement>('#select');
    if (button) Object.assign(button, { hidden: false, textContent: this.#isActive ? 'Done' : 'Select' });
    this.entries.classList.toggle('selecting', this.#isActive);
    const links = this.#links;
    for (const link of links) this.#renderCheckbox(link);
    const selected = this.#selectedLinks;
    const isTooLong = downloadUrl(selected).length > MAX_URL_LENGTH;
    this.#status.textContent = isTooLong
      ? 'These names are too long for one download. Select fewer, or use Download zip.'
      : `${selected.length} selected`;
    this.#all.textContent = selected.length === links.length ? 'None' : 'All';
    this.#all.ariaLabel = `Select ${this.#all.textContent.toLowerCase()}`;
    this.#download.disabled = selected.length === 0 || isTooLong;
  }

  #renderCheckbox(link: HTMLAnchorElement): void {
    let checkbox = link.parentElement?.querySelector('input');
    if (!this.#isActive) return checkbox?.remove();
    if (!checkbox) {
      checkbox = element('input', {
        type: 'checkbox',
        ariaLabel: link.querySelector('strong')?.textContent ?? '',
      });
      link.after(checkbox);
    }
    checkbox.checked = this.#selected.has(link.pathname);
  }

  #setActive(isActive: boolean): void {
    this.#bar.hidden = !isActive;
    this.#selected.clear();
    this.#anchor = undefined;
    this.render();
  }

  #handleClick(event: MouseEvent): void {
    const target = event.target as Element;
    if (target.closest('#select')) return this.#setActive(!this.#isActive);
    const links = this.#links;
    const link = links.find(({ parentElement }) => parentElement?.contains(target));
    if (!this.#isActive || !link || target.closest('.player')) return;
    // Preventing a checkbox's default action would undo the state that `render` gives it.
    if (!(target instanceof HTMLInputElement)) event.preventDefault();
    const end = links.indexOf(link);
    const start = event.shiftKey && this.#anchor?.isConnected ? links.indexOf(this.#anchor) : end;
    this.#anchor = link;
    this.#select(
      links.slice(Math.min(start, end), Math.max(start, end) + 1),
      !this.#selected.has(link.pathname),
    );
  }

  #toggleAll(): void {
    this.#select(this.#links, this.#selectedLinks.length < this.#links.length);
  }

  #select(links: HTMLAnchorElement[], isSelected: boolean): void {
    for (const { pathname } of links) {
      if (isSelected) this.#selected.add(pathname);
      else this.#selected.delete(pathname);
    }
    this.render();
  }

  /** Ends the selection, so that a second tap does not download the same files again. */
  #startDownload(): void {
    element('a', { href: downloadUrl(this.#selectedLinks), download: '' }).click();
    this.#setActive(false);
    this.entries.querySelector<HTMLElement>('#select')?.focus({ preventScroll: true });
  }
}
