// The page script. It runs first in an app's pages and workers, and maps the URLs that their scripts use.
import { AddressMapper, type PageScriptConfig } from '../../mapping/index.js';
import { reloadWhenAllowed } from './port-requests.js';
import { adaptElements } from './elements.js';
import { adaptNavigation, reportUnmappedPorts } from './navigation.js';
import { adaptBlobWorkers, adaptRequests } from './requests.js';

const IS_ADAPTED = Symbol.for('porchlight');

function start(): void {
  const scope = self as { porchlightSettings?: PageScriptConfig };
  const script = typeof document === 'undefined' ? null : document.currentScript;
  const config = script
    ? (JSON.parse(script.getAttribute('data-porchlight') ?? '') as PageScriptConfig)
    : scope.porchlightSettings;
  delete scope.porchlightSettings;
  script?.remove();
  if (!config || IS_ADAPTED in self) return;
  Object.defineProperty(self, IS_ADAPTED, {});
  // A `srcdoc` frame inherits its origin from the parent page.
  const origin = location.origin === 'null' ? self.origin : location.origin;
  const mapper = new AddressMapper({ ...config, origin });
  // Frames are never reloaded, since that would lose content that the parent page put there.
  const onRequest =
    script && config.allowedPorts && self === top
      ? reloadWhenAllowed(origin, config.allowedPorts)
      : undefined;
  adaptRequests({
    map(url) {
      const mapped = mapper.map(url);
      onRequest?.(mapped);
      return mapped;
    },
  });
  if (!script) return;
  adaptElements(mapper, config, script);
  adaptNavigation(mapper);
  reportUnmappedPorts(mapper, onRequest);
  if (script.textContent) adaptBlobWorkers(script.textContent, config);
}

start();
