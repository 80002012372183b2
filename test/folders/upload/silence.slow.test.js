import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { smallDisk } from '../../support/disks.js';
import { createFolder, listNames } from '../../support/folders.js';
import { hasTools, NAMESPACES } from '../../support/required-tools.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/tools.js';
import { tusRequests } from '../../support/uploads.js';

const MB = 1e6;

describe.runIf(hasTools(NAMESPACES))('on a small disk', () => {
  it('a silent PUT and a silent tus upload release their space and the notification, and can continue', async () => {
    const [server, notices] = [await startService(), []];
    server.components.events.on('notice', ({ title }) => notices.push(title));
    const disk = createFolder({ 'a/': '', 'b/': '' }, await smallDisk(30));
    const share = async (name) =>
      server.script.at((await server.addShare({ target: join(disk, name), uploads: true })).url);
    const [first, second] = [await share('a'), await share('b')];
    const tus = tusRequests(first);

    const url = await tus.begin(12 * MB, { filename: 'resumable' }, 'x');
    const { request, response } = first.begin('/silent', {
      method: 'PUT',
      headers: { 'content-length': 12 * MB },
    });
    request.write('x');
    await until(() => listNames(join(disk, 'a')).length === 2);
    await first.get('/small', { method: 'PUT', body: 'x' });
    expect(await second.status(`/.room?bytes=${5 * MB}`)).toBe(507);
    expect((await tusRequests(second).create(5 * MB, { filename: 'a' })).status).toBe(507);

    await until(() => notices.includes('A file was added to a'), 'the notification', 60_000);
    expect(await second.status('/owner', { method: 'PUT', body: Buffer.alloc(10 * MB) })).toBe(201);
    request.end(Buffer.alloc(12 * MB - 1));
    expect((await response).status).toBe(201);
    expect(statSync(join(disk, 'a/silent')).size).toBe(12 * MB);
    expect((await tus.patch(url, 1, 'y')).status, 'the rest no longer fits').toBe(507);
  });
});
