// How the viewer loads and shows one slide: a preview, the original on zoom, or a video.
import type PhotoSwipe from 'photoswipe';
import { element } from '../folder/element.js';
import type { MediaSlide } from './album.js';
import { canShowOriginal, diagnoseFailure } from './diagnose.js';

type Content = NonNullable<PhotoSwipe['currSlide']>['content'];

/** A preview is at least this large unless it has all the original's pixels. */
const REDUCED_PREVIEW_PIXELS = 1800;
/** A drag that starts this close to a video's lower edge is for its controls. */
const VIDEO_CONTROLS_PIXELS = 72;
const MAX_DECODE_FAILURES = 1;

function dataOf({ data }: Content): MediaSlide {
  return data as MediaSlide;
}

function videoOf(content: Content | undefined): HTMLVideoElement | null | undefined {
  return content?.element?.querySelector('video');
}

export function isPlayingVideo({ currSlide }: PhotoSwipe): boolean {
  return videoOf(currSlide?.content)?.paused === false;
}

/** Corrects the guessed dimensions once a picture has loaded. */
export function fitLoadedPictures(viewer: PhotoSwipe): void {
  const fit = ({ content }: { content: Content }): void => {
    const { element: picture, slide, data } = content;
    if (!(picture instanceof HTMLImageElement) || picture.naturalWidth === 0) return;
    const size = { width: picture.naturalWidth, height: picture.naturalHeight };
    if (content.width === size.width && content.height === size.height) return;
    for (const holder of [data, content, slide ?? {}]) Object.assign(holder, size);
    slide?.calculateSize();
    slide?.zoomAndPanToInitial();
    slide?.applyCurrentZoomPan();
    slide?.updateContentSize(true);
  };
  viewer.on('loadComplete', fit);
  viewer.on('contentActivate', fit);
}

/** Stops loading a picture that has been swiped past. */
export function dropPassedSlides(viewer: PhotoSwipe): void {
  viewer.on('contentRemove', ({ content }) => {
    if (!(content.element instanceof HTMLImageElement) || !content.isLoading()) return;
    content.element.removeAttribute('src');
    viewer.contentLoader.removeByIndex(content.index);
  });
}

export function loadOriginalsOnZoom(viewer: PhotoSwipe): void {
  const requested = new WeakSet<Content>();
  const upgrade = (): void => {
    const slide = viewer.currSlide;
    if (!slide || slide.currZoomLevel <= slide.zoomLevels.initial * 1.05) return;
    const { content } = slide;
    const preview = content.element;
    if (!(preview instanceof HTMLImageElement) || requested.has(content)) return;
    const { href } = dataOf(content);
    if (
      preview.src === href ||
      Math.max(preview.naturalWidth, preview.naturalHeight) < REDUCED_PREVIEW_PIXELS
    )
      return;
    requested.add(content);
    const original = element('img', { className: preview.className, alt: preview.alt, src: href });
    original.onload = () => {
      if (content.element !== preview) return;
      original.style.cssText = preview.style.cssText;
      preview.replaceWith(original);
      content.element = original;
    };
    // The preview stays, and the next visit to this slide tries again.
    original.onerror = () => viewer.on('change', () => requested.delete(content));
  };
  viewer.on('zoomPanUpdate', upgrade);
  viewer.on('loadComplete', upgrade);
}

/** Only the video that was tapped starts by itself. One that is swiped to costs nothing until it is played. */
export function showVideos(viewer: PhotoSwipe, autoplay: MediaSlide | undefined): void {
  viewer.on('contentLoad', (event) => {
    const { content } = event;
    if (content.type !== 'video') return;
    event.preventDefault();
    const video = element('video', {
      controls: true,
      preload: 'none',
      playsInline: true,
      src: dataOf(content).href,
    });
    const data = dataOf(content);
    if (data.position) video.currentTime = data.position;
    video.onerror = () => content.onError();
    // A video that has played is supported, so a later error comes from the network.
    video.onplaying = () => (data.decodeFailures = 0);
    video.ontimeupdate = () => {
      if (video.currentTime > 0) data.position = video.ended ? 0 : video.currentTime;
    };
    content.element = element('div', { className: 'pswp__content pswp__video' }, video);
  });
  viewer.on('contentActivate', ({ content }) => {
    if (content.data !== autoplay) return;
    autoplay = undefined;
    // If the browser wants another tap, the controls are there for it.
    videoOf(content)
      ?.play()
      .catch(() => undefined);
  });
  viewer.on('contentDeactivate', ({ content }) => videoOf(content)?.pause());
  viewer.on('contentDestroy', ({ content }) => {
    const video = videoOf(content);
    video?.removeAttribute('src');
    video?.load();
  });
  viewer.on('pointerDown', (event) => {
    const { target, clientY } = event.originalEvent;
    if (
      target instanceof HTMLVideoElement &&
      clientY > target.getBoundingClientRect().bottom - VIDEO_CONTROLS_PIXELS
    )
      event.preventDefault();
  });
}

function errorText({ isUnsupported, type }: MediaSlide): string {
  if (!isUnsupported) return 'Waiting for the computer. This loads by itself when the connection is back.';
  return `This ${type === 'video' ? 'video cannot be played' : 'picture cannot be shown'} here. You can still download it.`;
}

/** Returns a function that looks into the failed slides around the current one, and loads them again if that may help. */
export function recoverFailedSlides(viewer: PhotoSwipe): () => void {
  const checking = new WeakSet<MediaSlide>();
  const recover = async (content: Content): Promise<void> => {
    const data = dataOf(content);
    if (data.isUnsupported || checking.has(data)) return;
    checking.add(data);
    const failure = await diagnoseFailure(data.src ?? data.href);
    checking.delete(data);
    if (failure === 'offline' || viewer.isDestroying) return;
    if (failure === 'refused' && data.src !== data.href && canShowOriginal(data.href)) data.src = data.href;
    else data.isUnsupported = failure === 'refused' || ++data.decodeFailures > MAX_DECODE_FAILURES;
    if (!data.isUnsupported) return viewer.refreshSlideContent(content.index);
    content.element?.querySelector('.pswp__error-msg')?.replaceChildren(errorText(data));
  };
  const check = (): void => {
    for (const { slide } of viewer.mainScroll.itemHolders)
      if (slide?.content.isError()) void recover(slide.content);
  };
  viewer.addFilter('contentErrorElement', (_, content) =>
    element('div', { className: 'pswp__error-msg' }, errorText(dataOf(content))),
  );
  viewer.on('loadError', check);
  viewer.on('loadComplete', ({ content, isError }) => {
    if (!isError) dataOf(content).decodeFailures = 0;
  });
  return check;
}
