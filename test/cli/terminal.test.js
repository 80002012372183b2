import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hasTools } from '../support/required-tools.js';
import { CLI, newHome, porchlight, serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { launch, output, run, tempDir, until } from '../support/tools.js';

const ESCAPE = '\x1b';

it('keeps running after SIGHUP when it has no terminal', async () => {
  const server = await serve();
  for (let i = 0; i < 2; i++) {
    server.child.kill('SIGHUP');
    expect((await server.cli('status')).running).toBe(true);
  }
  expect(await server.script.status()).toBe(200);
  expect(await server.child.stop()).toBe(0);
});

describe.runIf(hasTools('script', 'zbarimg', 'openssl'))('in a terminal', () => {
  const line = (home, words) => `${process.execPath} ${CLI} --home ${home} ${words}`;
  const inTerminal = (command, env) =>
    launch('script', ['-qefc', command, '/dev/null'], {
      stdio: 'pipe',
      env: { ...process.env, TERM: 'xterm', NO_COLOR: '', ...env },
    });

  it('has colours there, and none in a pipe or under NO_COLOR, where the code still scans', async () => {
    const { home } = await startService();
    const shown = async (env) => {
      const child = inTerminal(line(home, 'pair'), env);
      await until(() => child.out.includes('#bootstrap='));
      return child.out;
    };
    expect(await shown({})).toContain(ESCAPE);
    expect(await shown({ NO_COLOR: '1' })).not.toContain(ESCAPE);
    const piped = await output(process.execPath, [CLI, '--home', home, 'pair']);
    expect(piped).not.toContain(ESCAPE);
    const rows = piped.split('\n').filter((row) => /^[ █▀▄]{20,}$/.test(row));
    const dots = rows.flatMap((row) =>
      ['█▀', '█▄'].map((dark) =>
        Array.from(row, (cell) => (dark.includes(cell) ? '1 ' : '0 ').repeat(4)).join(''),
      ),
    );
    const picture = `P1 ${rows[0].length * 4} ${dots.length * 4}\n${dots.map((row) => `${row}\n`.repeat(4)).join('')}`;
    const { stdout } = await run('zbarimg', ['-q', '--raw', '--nodbus', 'pbm:-'], { input: picture });
    expect(stdout).toContain('#bootstrap=');
    expect(piped).toContain(stdout.trim());
  });

  it("asks for a passphrase without the control characters in the key's name", async () => {
    const folder = tempDir();
    const [cert, key] = [join(folder, 'cert.pem'), join(folder, `key${ESCAPE}c.pem`)];
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test -passout pass:secret';
    await output('openssl', [...request.split(' '), '-out', cert, '-keyout', key]);
    const child = inTerminal(line(await newHome(), `serve --tls-cert ${cert} --tls-key ${key}`));
    await until(() => child.out.includes('c.pem: '));
    expect(child.out).toContain(`Passphrase for ${folder}/key\uFFFDc.pem: `);
  });

  it('stops at SIGHUP', async () => {
    const [home, note] = [await newHome(), join(tempDir(), 'pid')];
    const child = inTerminal(`echo $$ > ${note}; exec ${line(home, 'serve')}`);
    await until(() => child.out.includes('Ctrl+C'));
    process.kill(Number(readFileSync(note, 'utf8')), 'SIGHUP');
    expect(await child.exited).toBe(0);
    expect((await porchlight(home, ['status'])).json.running).toBe(false);
  });
});
