// Loads the grid's thumbnails: those on screen first, then the next screen. A browser's own lazy loading requests
// several screens at once, never cancels what has been scrolled past, and never retries.
import { canShowOriginal, diagnoseFailure } from './diagnose.js';

/** Tiles that pass by faster than this are never requested. */
const SCROLL_SETTLE_MS = 60;
const MAX_PREFETCHING = 4;
const RETRY_MS = 2000;
/** If no thumbnail arrives for this long, the connection is presumed dead and the requests are made again. */
const STALL_MS = 20_000;
const MAX_DECODE_FAILURES = 2;

interface Tile {
  link: HTMLAnchorElement;
  image: HTMLImageElement;
  url: string;
  state: 'idle' | 'loading' | 'failed';
  isVisible: boolean;
  isNear: boolean;
  decodeFailures: number;
}

export class ThumbnailLoader {
  /** The tiles whose thumbnail has not loaded yet, by their link. */
  private readonly pending = new Map<Element, Tile>();
  private readonly observers = [this.observer('isVisible', '0px'), this.observer('isNear', '100% 0px')];
  private updateTimer: ReturnType<typeof setTimeout> | undefined;
  private stallTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly entries: HTMLElement) {
    new MutationObserver(() => this.adoptTiles()).observe(entries, { childList: true });
    this.adoptTiles();
  }

  private observer(property: 'isVisible' | 'isNear', rootMargin: string): IntersectionObserver {
    const onChange = (changes: IntersectionObserverEntry[]): void => {
      for (const { target, isIntersecting } of changes) {
        const tile = this.pending.get(target);
        if (tile) tile[property] = isIntersecting;
      }
      this.scheduleUpdate();
    };
    return new IntersectionObserver(onChange, { rootMargin });
  }

  private adoptTiles(): void {
    for (const tile of this.pending.values()) if (!tile.link.isConnected) this.forget(tile);
    for (const link of Array.from(this.entries.querySelectorAll<HTMLAnchorElement>('a[data-kind=picture]'))) {
      const image = link.querySelector('img');
      if (!image || this.pending.has(link) || (image.complete && image.naturalWidth > 0)) continue;
      const url = `${link.href}?thumbnail`;
      const tile: Tile = {
        link,
        image,
        url,
        state: 'loading',
        isVisible: false,
        isNear: false,
        decodeFailures: 0,
      };
      this.pending.set(link, tile);
      for (const observer of this.observers) observer.observe(link);
      image.onload = () => {
        image.hidden = false;
        this.forget(tile);
      };
      image.onerror = () => void this.recover(tile);
      if (image.complete && image.currentSrc) void this.recover(tile);
      // Before the browser's own lazy loading starts on it.
      else if (link.getBoundingClientRect().top > innerHeight) this.cancel(tile);
    }
  }

  private forget({ link }: Tile): void {
    this.pending.delete(link);
    for (const observer of this.observers) observer.unobserve(link);
    clearTimeout(this.stallTimer);
    this.stallTimer = undefined;
    this.scheduleUpdate();
  }

  private cancel(tile: Tile): void {
    tile.state = 'idle';
    tile.image.removeAttribute('src');
  }

  /** The name under the thumbnail shows meanwhile, and for good if there is no thumbnail. */
  private async recover(tile: Tile): Promise<void> {
    if (tile.state !== 'loading') return;
    const { link, image } = tile;
    tile.state = 'failed';
    image.hidden = true;
    const failure = await diagnoseFailure(tile.url);
    if (failure === 'refused' && tile.url !== link.href && canShowOriginal(link.href)) {
      tile.url = link.href;
    } else if (
      failure === 'refused' ||
      (failure === 'available' && ++tile.decodeFailures > MAX_DECODE_FAILURES)
    ) {
      image.remove();
      return this.forget(tile);
    } else if (failure === 'offline') {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.cancel(tile);
    this.scheduleUpdate();
  }

  private scheduleUpdate(): void {
    this.updateTimer ??= setTimeout(() => {
      this.updateTimer = undefined;
      this.update();
    }, SCROLL_SETTLE_MS);
  }

  private update(): void {
    const tiles = Array.from(this.pending.values()).filter(({ state }) => state !== 'failed');
    const visible = tiles.filter(({ isVisible }) => isVisible);
    const wanted = new Set(
      visible.length > 0 ? visible : tiles.filter(({ isNear }) => isNear).slice(0, MAX_PREFETCHING),
    );
    for (const tile of tiles) {
      if (tile.state === 'loading' && !wanted.has(tile)) this.cancel(tile);
      if (tile.state !== 'idle' || !wanted.has(tile)) continue;
      tile.state = 'loading';
      Object.assign(tile.image, { loading: 'eager', src: tile.url });
    }
    if (wanted.size === 0) return;
    this.stallTimer ??= setTimeout(() => {
      this.stallTimer = undefined;
      for (const tile of this.pending.values()) if (tile.state === 'loading') this.cancel(tile);
      this.scheduleUpdate();
    }, STALL_MS);
  }
}
