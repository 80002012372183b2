// Runs first in an app's pages and workers, and leads the addresses that its scripts use to the share.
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
  // A frame from `srcdoc` has its origin from the page around it.
  const origin = location.origin === 'null' ? self.origin : location.origin;
  const mapper = new AddressMapper({ ...config, origin });
  // A frame may hold what the page around it has put there.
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
