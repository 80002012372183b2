import { element } from './element.js';

const PLAYABLE = 'a[data-kind=audio]';

/**
 * A tap on an audio file plays it under its row, and a second tap closes it. Playback goes on with the next file.
 */
export function enableAudioPlayback(entries: HTMLElement): void {
  let open: { link: HTMLAnchorElement; box: HTMLElement; player: HTMLMediaElement } | undefined;

  const close = (): void => {
    open?.player.removeAttribute('src');
    open?.player.load();
    open?.box.remove();
    open?.link.setAttribute('aria-expanded', 'false');
    open = undefined;
  };

  const play = (link: HTMLAnchorElement): void => {
    close();
    const player = element('audio', { controls: true, src: link.href });
    const box = element('div', { className: 'player' }, player);
    player.onerror = () =>
      player.replaceWith(element('p', { className: 'error' }, 'This browser cannot play it.'));
    player.onended = () => {
      const sounds = Array.from(entries.querySelectorAll<HTMLAnchorElement>(PLAYABLE));
      const next = sounds[sounds.indexOf(link) + 1];
      if (next) play(next);
    };
    link.parentElement?.append(box);
    link.setAttribute('aria-expanded', 'true');
    open = { link, box, player };
    // If the browser blocks autoplay, the user can start it with the controls.
    player.play().catch(() => undefined);
  };

  entries.addEventListener('click', (event) => {
    const link = (event.target as Element).closest<HTMLAnchorElement>(PLAYABLE);
    if (!link || event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)
      return;
    event.preventDefault();
    if (link === open?.link) close();
    else play(link);
  });
}
