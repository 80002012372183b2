// Shows a listing's pictures one at a time, to swipe through.
/*! PhotoSwipe: MIT licence, Copyright (c) 2014-2022 Dmitry Semenov */
import PhotoSwipe, { type SlideData } from 'photoswipe';
import 'photoswipe/style.css';
import './style.css';

const PICTURES = 'a[data-kind=picture]';

/**
 * The listing does not include a picture's dimensions, so the thumbnail's aspect ratio is used until it has loaded.
 */
function slideOf(link: HTMLAnchorElement): SlideData {
  const small = link.querySelector('img');
  const isLoaded = small !== null && small.naturalWidth > 0;
  const width = 2 * Math.max(innerWidth, innerHeight);
  return {
    src: link.href,
    msrc: isLoaded ? small.src : undefined,
    alt: link.querySelector('strong')?.textContent ?? '',
    width,
    height: isLoaded ? (width * small.naturalHeight) / small.naturalWidth : width,
  };
}

function fitLoadedPictures(viewer: PhotoSwipe): void {
  const fit = ({ content }: { content: NonNullable<PhotoSwipe['currSlide']>['content'] }): void => {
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

function addCaption(viewer: PhotoSwipe): void {
  viewer.ui?.registerElement({
    name: 'caption',
    appendTo: 'root',
    onInit(caption) {
      const name = document.createElement('span');
      const save = Object.assign(document.createElement('a'), { download: '', textContent: 'Download' });
      caption.append(name, save);
      viewer.on('change', () => {
        name.textContent = viewer.currSlide?.data.alt ?? '';
        save.href = `${viewer.currSlide?.data.src ?? ''}?download`;
      });
    },
  });
}

/** The phone's Back closes the viewer, and does not leave the folder. */
function closeOnBack(viewer: PhotoSwipe): void {
  const close = (): void => viewer.destroy();
  history.pushState('viewer', '');
  addEventListener('popstate', close, { once: true });
  viewer.on('destroy', () => {
    removeEventListener('popstate', close);
    if (history.state === 'viewer') history.back();
  });
}

document.addEventListener('click', (event) => {
  const link = (event.target as Element).closest<HTMLAnchorElement>(PICTURES);
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  const links = Array.from(document.querySelectorAll<HTMLAnchorElement>(PICTURES));
  const viewer = new PhotoSwipe({
    dataSource: links.map(slideOf),
    index: links.indexOf(link),
    showHideAnimationType: 'none',
    bgOpacity: 1,
    loop: false,
    preload: [1, 1],
    errorMsg: 'This browser cannot show this picture.',
  });
  viewer.on('uiRegister', () => addCaption(viewer));
  viewer.on('afterInit', () => viewer.element?.setAttribute('aria-label', 'Pictures'));
  fitLoadedPictures(viewer);
  closeOnBack(viewer);
  viewer.init();
});
