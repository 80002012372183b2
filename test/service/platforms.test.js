import { once } from 'node:events';
import { mkdirSync, symlinkSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { retryWhileLocked } from '../../src/files/atomic-files.ts';
import { realPath } from '../../src/folders/worker/fs.ts';
import { toBindError, hasPortConflict, portConflictChecks } from '../../src/http/bind.ts';
import { ControlConnection } from '../../src/store/control-socket.ts';
import { firewallAdvice } from '../../src/network/firewall.ts';
import { restrictToOwner, needsAcl } from '../../src/store/home-acl.ts';
import { authenticatePeer } from '../../src/store/pipe-auth.ts';
import { defer, freePort, tempDir } from '../support/tools.js';

const failure = (code) => Object.assign(new Error(code), { code });

async function listen(handle) {
  const server = createServer(handle).listen(await freePort(), '127.0.0.1');
  await once(server, 'listening');
  defer(() => server.close());
  return server;
}

describe('retrying a file that an antivirus scanner has locked', () => {
  it.each([
    ['win32', 'EPERM', 3, { tries: 4 }],
    ['win32', 'EBUSY', 3, { tries: 4 }],
    ['win32', 'EACCES', 3, { tries: 4 }],
    ['win32', 'EPERM', Infinity, { tries: 11, thrown: 'EPERM' }],
    ['win32', 'ENOSPC', 1, { tries: 1, thrown: 'ENOSPC' }],
    ['linux', 'EPERM', 1, { tries: 1, thrown: 'EPERM' }],
  ])('on %s, with %s %d times', (platform, code, times, expected) => {
    const seen = { tries: 0 };
    const work = () => {
      if (++seen.tries <= times) throw failure(code);
    };
    try {
      retryWhileLocked(work, platform, () => {});
    } catch (error) {
      seen.thrown = error.code;
    }
    expect(seen).toEqual(expected);
  });
});

describe("the home's ACL", () => {
  it.each([
    ['win32', 'c:\\users\\ME\\AppData\\Roaming\\Porchlight', false],
    ['win32', 'C:\\Users\\me\\..home', false],
    ['win32', 'C:\\Users\\me2\\home', true],
    ['win32', 'D:\\Users\\me\\home', true],
    ['win32', '\\\\server\\share\\home', true],
    ['darwin', '/opt/home', false],
  ])('on %s, for %s, is needed: %s', (platform, home, expected) => {
    expect(needsAcl(home, 'C:\\Users\\me', platform)).toBe(expected);
  });

  const OURS = 'D:\\home PC\\me:(OI)(CI)(F)\r\n  NT-AUTORITÄT\\SYSTEM:(OI)(CI)(F)\r\n';
  const OPEN = `${OURS}  Jeder:(R)\r\n`;

  function restrict(lists, home = 'D:\\home') {
    const changes = [];
    restrictToOwner(home, (tool, [, ...args]) => {
      if (tool === 'whoami') return '"pc\\me","S-1-5-21-7-1001"\r\n';
      if (args.length > 0) return String(changes.push(args.join(' ')));
      if (lists.length === 0) throw failure('EPERM');
      return lists.shift();
    });
    return changes;
  }

  it('names the user and the system, and clears other entries only if there are some', () => {
    const grant = [
      '/inheritance:r /grant:r *S-1-5-21-7-1001:(OI)(CI)F *S-1-5-18:(OI)(CI)F',
      '/setowner *S-1-5-21-7-1001',
    ];
    expect(restrict([OURS])).toEqual(grant);
    expect(restrict([OPEN, OURS])).toEqual([...grant, '/reset', ...grant]);
  });

  it.each([
    ['others stay in it', [OPEN, OPEN]],
    ['the drive keeps none', ['No permissions are set.', 'No permissions are set.']],
    ['icacls fails', []],
    ['the home is a whole drive', [OURS], 'D:\\'],
  ])('refuses the home if %s', (_, lists, home) => {
    expect(() => restrict(lists, home)).toThrow('Cannot keep other users out of D:\\');
  });
});

describe('a port', () => {
  it.each([
    ['win32', 'port_reserved', 'excludedportrange'],
    ['linux', 'port_not_allowed', 'above 1023'],
  ])('that %s denies is %s', (platform, code, advice) => {
    const problem = toBindError('EACCES', undefined, 7444, platform);
    expect(problem.code).toBe(code);
    expect(problem.message).toContain(advice);
  });

  it.each([
    ['darwin', undefined, ['0.0.0.0', '127.0.0.1', '::1'], []],
    ['win32', '::', ['0.0.0.0', '127.0.0.1', '::1'], []],
    ['win32', '0.0.0.0', ['127.0.0.1'], []],
    ['darwin', '127.0.0.1', [], ['127.0.0.1']],
    ['darwin', '10.0.0.9', [], []],
    ['linux', undefined, [], []],
  ])('on %s at %s is checked at %j and %j', (platform, host, bind, connect) => {
    expect(portConflictChecks(host, ['127.0.0.1', '::1'], platform)).toEqual({ bind, connect });
  });

  it('is reported as in use until the other program closes it', async () => {
    const other = await listen((socket) => socket.destroy());
    const { port } = other.address();
    expect(await hasPortConflict('127.0.0.1', port, 'darwin')).toBe(true);
    await once(other.close(), 'close');
    expect(await hasPortConflict('127.0.0.1', port, 'darwin')).toBe(false);
  });
});

it("switches off Windows' block rule for the program, whatever its path holds", () => {
  const { command } = firewallAdvice('windows', [7443], "C:\\it's $x ’\\node.exe");
  expect(command).toContain("-eq 'C:\\it''s $x ’’\\node.exe' |");
  expect(command).toMatch(/'Block'.*Disable-NetFirewallRule; netsh .*action=allow/);
});

it('resolves links on a RAM drive, on Windows only', async () => {
  const folder = tempDir();
  mkdirSync(join(folder, 'real~1'));
  symlinkSync(join(folder, 'real~1'), join(folder, 'link'));
  const resolve = (platform, code) =>
    realPath(join(folder, 'link'), platform, () => Promise.reject(failure(code)));
  expect(await resolve('win32', 'EISDIR')).toBe(join(folder, 'real~1'));
  await expect(resolve('win32', 'EPERM')).rejects.toThrow('EPERM');
  await expect(resolve('linux', 'EISDIR')).rejects.toThrow('EISDIR');
});

describe("authenticating a named pipe's peer", () => {
  const knowing = (secret) => (socket) => authenticatePeer(new ControlConnection(socket), secret, 'server');

  it.each([
    ['knows the secret', knowing('secret'), true],
    ['knows another', knowing('other'), false],
    ['sends back what it gets', (socket) => socket.pipe(socket), false],
    ['greets with no proof', (socket) => socket.resume().end('{"role":"serve","pid":1}\n'), false],
  ])('that %s', async (_, handle, expected) => {
    const line = new ControlConnection(connect((await listen(handle)).address().port, '127.0.0.1'));
    expect(await authenticatePeer(line, 'secret', 'client')).toBe(expected);
    line.socket.destroy();
  });
});
