// Decides between sharing and opening for what the user typed, pasted, dropped or copied.
import { PorchlightError } from '../common/index.js';
import type { Service } from '../service/index.js';
import type { SharedTarget } from './bridge.js';

type ServiceCalls = Pick<Service, 'call' | 'getState'>;

/** A URL, with or without its scheme. A bare port is not one: a copied number must never share a port. */
const PAGE_ADDRESS = /^(?:https?:\/\/\S|(?:localhost|127\.0\.0\.1|\[::1\]):\d{1,5}\/)\S*$/i;
const LOCAL_ORIGIN = /^(?:localhost|127\.0\.0\.1|\[::1\]):\d{1,5}$/i;

/** Shows a local page on the phone. Text that is not an address is refused without being repeated. */
export async function openPage(service: ServiceCalls, text: string): Promise<SharedTarget> {
  const target = text.trim();
  if (!PAGE_ADDRESS.test(target) && !LOCAL_ORIGIN.test(target)) {
    const message =
      "That is not a page's address. Copy one such as http://localhost:5173/cart from your browser.";
    throw new PorchlightError('invalid_target', message);
  }
  const opened = await service.call('open', { target });
  return { shareId: opened.shareId, page: { ...opened, target } };
}

/** Opens a page's address, and shares anything else. A target that is already shared gives its existing share. */
export async function shareOrOpen(service: ServiceCalls, target: string): Promise<SharedTarget> {
  const { phase, shares } = service.getState();
  if (phase === 'on' && PAGE_ADDRESS.test(target.trim())) {
    try {
      return await openPage(service, target);
    } catch (error) {
      // An app that is not running yet can still be shared.
      if (!(error instanceof PorchlightError) || error.code !== 'no_such_server') throw error;
    }
  }
  const { id } = await service.call('share.add', { target, reuse: true });
  return { shareId: id, wasShared: shares.some((share) => share.id === id) };
}
