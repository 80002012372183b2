import type { LinkTarget } from '../access/index.js';
import { PorchlightError } from '../common/index.js';
import type { Components } from './components.js';

/** Where a new link leads. Only a running server has an address. */
export function requireLinkTarget({ server: { url }, certificates }: Components): LinkTarget {
  const pin = url && certificates.current()?.pin;
  if (url && pin) return { url, pin };
  const message = 'Porchlight is not running. Switch it on, or run "porchlight serve".';
  throw new PorchlightError('not_running', message);
}
