// The grid's thumbnails, and the viewer that shows a listing's pictures and videos one at a time.
/*! PhotoSwipe: MIT licence, Copyright (c) 2014-2022 Dmitry Semenov */
import PhotoSwipe from 'photoswipe';
import 'photoswipe/style.css';
import './style.css';
import { element } from '../folder/element.js';
import { Album, MEDIA_LINKS, type MediaSlide } from './album.js';
import {
  dropPassedSlides,
  fitLoadedPictures,
  isPlayingVideo,
  loadOriginalsOnZoom,
  recoverFailedSlides,
  showVideos,
} from './slides.js';
import { ThumbnailLoader } from './thumbnails.js';

/** The listing's next page is loaded when this few slides are left. */
const LOOKAHEAD_SLIDES = 10;
const RETRY_MS = 2000;
const HISTORY_STATE = 'viewer';

function addCaption(viewer: PhotoSwipe, { slides, more }: Album): void {
  const counter = element('div', { className: 'pswp__counter' });
  const name = element('span');
  const download = element('a', { download: '' }, 'Download');
  viewer.ui?.registerElement({ name: 'position', order: 5, onInit: (holder) => holder.append(counter) });
  viewer.ui?.registerElement({
    name: 'caption',
    appendTo: 'root',
    onInit: (holder) => holder.append(name, download),
  });
  viewer.on('change', () => {
    const slide = slides[viewer.currIndex];
    name.textContent = slide?.alt ?? '';
    download.href = `${slide?.href ?? ''}?download`;
    // The position is unknown until the earlier pages are loaded.
    counter.textContent = more.prev
      ? ''
      : `${viewer.currIndex + 1} / ${slides.length}${more.next ? '+' : ''}`;
  });
}

/** One visit to the viewer, from a tap on a tile until it is closed. */
class Viewer {
  private photoSwipe: PhotoSwipe;
  private retryFailedSlides: () => void = () => undefined;
  private current: MediaSlide | undefined;
  private isClosed = false;
  private readonly timer = setInterval(() => this.retry(), RETRY_MS);

  constructor(
    private readonly album: Album,
    index: number,
  ) {
    // The phone's Back closes the viewer instead of leaving the folder, and must not restore the old scroll position.
    history.scrollRestoration = 'manual';
    history.pushState(HISTORY_STATE, '');
    addEventListener('popstate', () => this.close(), { once: true });
    this.photoSwipe = this.create(index, album.slides[index]);
    this.photoSwipe.init();
  }

  private create(index: number, autoplay?: MediaSlide): PhotoSwipe {
    const viewer = new PhotoSwipe({
      dataSource: this.album.slides,
      index,
      showHideAnimationType: 'none',
      bgOpacity: 1,
      loop: false,
      counter: false,
      returnFocus: false,
      preload: [1, 1],
      secondaryZoomLevel: ({ fit }) => 3 * fit,
      maxZoomLevel: ({ fit }) => Math.max(1, 8 * fit),
    });
    viewer.on('uiRegister', () => addCaption(viewer, this.album));
    viewer.on('afterInit', () => viewer.element?.setAttribute('aria-label', 'Pictures and videos'));
    viewer.on('change', () => {
      this.current = this.album.slides[viewer.currIndex];
      void this.loadMorePages();
    });
    viewer.on('destroy', () => {
      if (viewer === this.photoSwipe && !this.isClosed) history.back();
    });
    fitLoadedPictures(viewer);
    dropPassedSlides(viewer);
    loadOriginalsOnZoom(viewer);
    showVideos(viewer, autoplay);
    this.retryFailedSlides = recoverFailedSlides(viewer);
    return viewer;
  }

  private retry(): void {
    this.retryFailedSlides();
    void this.loadMorePages();
  }

  private async loadMorePages(): Promise<void> {
    const { slides, more } = this.album;
    const { currIndex } = this.photoSwipe;
    const direction = currIndex === 0 && more.prev ? 'prev' : 'next';
    if (direction === 'next' && slides.length - currIndex > LOOKAHEAD_SLIDES) return;
    if (!more[direction]) return;
    const added = await this.album.loadMore(direction);
    const old = this.photoSwipe;
    if (old.isDestroying) return;
    if (added.length === 0) {
      // The last page had no pictures, which makes the counter's total final.
      if (!this.album.more[direction]) old.dispatch('change');
      return;
    }
    if (direction === 'next') return old.refreshSlideContent(slides.push(...added) - added.length);
    // PhotoSwipe cannot renumber its slides, so it is replaced by one that shows the same picture.
    slides.unshift(...added);
    this.photoSwipe = this.create(
      old.currIndex + added.length,
      isPlayingVideo(old) ? this.current : undefined,
    );
    old.destroy();
    this.photoSwipe.init();
  }

  private close(): void {
    this.isClosed = true;
    clearInterval(this.timer);
    if (!this.photoSwipe.isDestroying) this.photoSwipe.destroy();
    if (this.current) this.album.reveal(this.current);
    setTimeout(() => (history.scrollRestoration = 'auto'));
  }
}

const entries = document.getElementById('entries');
if (entries) {
  new ThumbnailLoader(entries);
  document.addEventListener('click', (event) => {
    const link = (event.target as Element).closest<HTMLAnchorElement>(MEDIA_LINKS);
    if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)
      return;
    event.preventDefault();
    if (document.querySelector('.pswp')) return;
    const album = new Album(entries);
    new Viewer(
      album,
      album.slides.findIndex(({ href }) => href === link.href),
    );
  });
}
