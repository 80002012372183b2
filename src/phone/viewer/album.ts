// The pictures and videos of a listing in order, including those on its other pages.
import type { SlideData } from 'photoswipe';

export const MEDIA_LINKS = 'a[data-kind=picture], a[data-kind=video]';
const PAGE_TIMEOUT_MS = 15_000;

type Direction = 'prev' | 'next';

interface ListingPage {
  url: string;
  entries: HTMLElement;
}

export interface MediaSlide extends SlideData {
  /** The file itself. */
  href: string;
  page: ListingPage;
  /** Set once it is known that loading it again will not help. */
  isUnsupported?: boolean;
  decodeFailures: number;
  /** For a video: where it was, in seconds, so that it continues there when it is loaded again. */
  position?: number;
}

/** The listing does not include a picture's dimensions, so the thumbnail's aspect ratio is used until it has loaded. */
function toSlide(link: HTMLAnchorElement, page: ListingPage): MediaSlide {
  const href = new URL(link.getAttribute('href') ?? '', page.url).href;
  const common = { href, page, alt: link.querySelector('strong')?.textContent ?? '', decodeFailures: 0 };
  if (link.dataset.kind === 'video') return { ...common, type: 'video' };
  const thumbnail = link.querySelector('img');
  const isLoaded = thumbnail !== null && thumbnail.naturalWidth > 0;
  const width = 2 * Math.max(innerWidth, innerHeight);
  return {
    ...common,
    // A preview would freeze an animation, and adds nothing to a drawing.
    src: /\.(gif|svg)$/i.test(href) ? href : `${href}?preview`,
    msrc: isLoaded ? thumbnail.src : undefined,
    width,
    height: isLoaded ? (width * thumbnail.naturalHeight) / thumbnail.naturalWidth : width,
  };
}

function slidesOf(page: ListingPage): MediaSlide[] {
  return Array.from(page.entries.querySelectorAll<HTMLAnchorElement>(MEDIA_LINKS), (link) =>
    toSlide(link, page),
  );
}

function neighbourOf({ url, entries }: ListingPage, direction: Direction): string | undefined {
  const href = entries.querySelector(`a[rel~=${direction}]`)?.getAttribute('href');
  return href ? new URL(href, url).href : undefined;
}

/** Undefined if it cannot be loaded now. */
async function fetchPage(url: string): Promise<ListingPage | undefined> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), PAGE_TIMEOUT_MS);
  try {
    const response = await fetch(url, { headers: { accept: 'text/html' }, signal: controller.signal });
    const html = await response.text();
    // Parse only <main>: this page's policy would report the other page's styles and scripts as violations.
    const main = html.slice(html.indexOf('<main'), html.lastIndexOf('</main>'));
    const entries = new DOMParser().parseFromString(main, 'text/html').getElementById('entries');
    return response.ok && entries ? { url, entries } : undefined;
  } catch {
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

export class Album {
  readonly slides: MediaSlide[];
  /** The addresses of the pages before and after those that are loaded. */
  readonly more: Record<Direction, string | undefined>;
  private readonly shownPage: ListingPage;
  private isLoading = false;

  constructor(entries: HTMLElement) {
    this.shownPage = { url: location.href, entries };
    this.slides = slidesOf(this.shownPage);
    this.more = { prev: neighbourOf(this.shownPage, 'prev'), next: neighbourOf(this.shownPage, 'next') };
  }

  /** Loads one more page, and returns its slides for the caller to add. Empty if there is none to be had now. */
  async loadMore(direction: Direction): Promise<MediaSlide[]> {
    const url = this.more[direction];
    if (!url || this.isLoading) return [];
    this.isLoading = true;
    const page = await fetchPage(url);
    this.isLoading = false;
    if (!page) return [];
    this.more[direction] = neighbourOf(page, direction);
    return slidesOf(page);
  }

  /** Scrolls the listing to a slide's tile. Another page is shown in place, since navigating would stop uploads. */
  reveal({ href, page }: MediaSlide): void {
    const { entries } = this.shownPage;
    if (page !== this.shownPage) {
      entries.replaceChildren(...Array.from(page.entries.childNodes));
      history.replaceState(null, '', page.url);
      document.dispatchEvent(new Event('porchlight:entries'));
    }
    const link = Array.from(entries.querySelectorAll<HTMLAnchorElement>(MEDIA_LINKS)).find(
      (one) => one.href === href,
    );
    if (!link) return;
    const { top, bottom } = link.getBoundingClientRect();
    if (top < 0 || bottom > innerHeight) link.scrollIntoView({ block: 'center' });
    link.focus({ preventScroll: true });
  }
}
