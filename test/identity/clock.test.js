import { describe, expect, it } from 'vitest';
import { DAY, manualClock } from '../support/clock.js';
import { startService } from '../support/service.js';

const certificateCheck = async ({ call }) =>
  (await call('doctor', {})).checks.find(({ check }) => check === 'certificate');
const servedFingerprint = async (client) => (await client.tls()).getPeerCertificate().fingerprint256;

describe.each(['self-signed', 'trusted', 'ephemeral'])('a %s certificate', (kind) => {
  async function start(clock) {
    const server = await startService({
      now: clock.now,
      overrides: kind === 'ephemeral' ? { ephemeral: true } : {},
    });
    if (kind === 'trusted') await server.call('trust.on', {});
    await server.connect();
    const jump = async (days) => {
      clock.advance(days * DAY);
      await server.components.maintenance.refresh();
      return (await server.call('cert.show', {})).fingerprint;
    };
    return { server, jump, first: await jump(0) };
  }

  it.each([[[366]], [[340]], [[400, 400, -400]], [[3000]], [[-400]], [[-20_000, 21_000]]])(
    'is restored when the clock is corrected after jumps of %j days',
    async (jumps) => {
      const { server, jump, first } = await start(manualClock());
      for (const days of jumps) await jump(days);
      expect(await jump(-jumps.reduce((a, b) => a + b))).toBe(first);
      expect(await servedFingerprint(server.stranger)).toBe(first);
      expect((await certificateCheck(server)).status).toBe('ok');
    },
  );

  it('is kept while it is not yet valid, and doctor reports the clock', async () => {
    const { server, jump, first } = await start(manualClock());
    expect(await jump(-30)).toBe(first);
    expect(await certificateCheck(server)).toMatchObject({
      status: 'problem',
      message: expect.stringContaining('Set the clock'),
    });
  });
});

it('restores the earlier certificate across restarts, but not one that the user replaced', async () => {
  const clock = manualClock();
  const first = await startService({ now: clock.now });
  const { fingerprint } = await first.call('cert.reissue', {});
  await first.stop();
  const servedAfter = async (days) => {
    clock.advance(days * DAY);
    const server = await startService({ home: first.home, now: clock.now });
    const served = await server.call('cert.show', {});
    await server.stop();
    return served.fingerprint;
  };
  expect(await servedAfter(366)).not.toBe(fingerprint);
  expect(await servedAfter(-366)).toBe(fingerprint);
});
