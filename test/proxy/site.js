import { createAppSite } from '../../src/proxy/index.ts';
import { parseTarget, ShareContext } from '../../src/store/index.ts';
import { defer } from '../support/tools.js';

/**
 * An app's site behind a server's gate, without a share in the settings. `failures` collects what it reports, and
 * `record` and `target` override parts of the share's record and of the parsed target.
 */
export async function startSite(server, app, { record, target } = {}) {
  const context = new ShareContext({
    id: 'site',
    name: 'shop',
    with: [],
    ownPorts: [],
    pendingPorts: [],
    ...record,
  });
  const failures = [];
  context.on('failure', (failure) => failures.push(failure));
  const { listeners } = server.components.server;
  const site = await createAppSite({
    context,
    target: { ...parseTarget(String(app.port ?? app)), ...target },
    pages: listeners.pages,
  });
  defer(() => site.close());
  const listener = await listeners.listen(site, 0);
  defer(() => listener.close());
  return { site, failures, client: server.script.at(`https://127.0.0.1:${listener.port}`) };
}
