import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hasTools } from '../support/required-tools.js';
import { serve } from '../support/instance.js';
import { run, tempDir } from '../support/tools.js';

/** What follows from being self-signed: no authority vouches for it, and none can revoke it. */
const SELF_SIGNED = ['cert_chain_of_trust', 'cert_revocation'];

describe.runIf(hasTools('testssl'))('testssl.sh', () => {
  it.each(['the front door', 'a share'])(
    'finds nothing above low on %s',
    { timeout: 900_000 },
    async (listener) => {
      const server = await serve();
      const { url } = listener === 'a share' ? await server.share(tempDir()) : server;
      const report = join(tempDir(), 'report.json');
      const checks = [
        '--protocols',
        '--standard',
        '--server-preference',
        '--server-defaults',
        '--headers',
        '--vulnerable',
      ];
      await run('testssl', [...checks, '--nodns', 'none', '--warnings', 'off', '--jsonfile', report, url], {
        timeout: 800_000,
      });
      const findings = JSON.parse(readFileSync(report, 'utf8'));
      expect(findings.map(({ id }) => id)).toEqual(expect.arrayContaining(['TLS1_3', 'heartbleed', 'RC4']));
      const serious = findings.filter(({ severity }) =>
        ['MEDIUM', 'HIGH', 'CRITICAL', 'FATAL'].includes(severity),
      );
      expect(serious.filter(({ id }) => !SELF_SIGNED.includes(id))).toEqual([]);
    },
  );
});
