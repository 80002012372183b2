import { describe, expect, it } from 'vitest';
import { listeningPorts } from '../../src/network/index.ts';
import { parseProcNetTcp } from '../../src/network/listening/linux.ts';
import { readMacosSockets } from '../../src/network/listening/macos.ts';
import { readWindowsSockets } from '../../src/network/listening/windows.ts';
import { holds, madeOf } from '../support/properties.js';

const brief = (ports) =>
  ports.map(({ port, name, framework, folded }) => ({ port, name, framework, folded }));

describe.runIf(process.getuid)("macOS's table, in the field format of lsof", () => {
  const me = process.getuid?.();
  const SOCKETS = `p501\ncnode\nu${me}\nf23\ntIPv6\nn[::1]:5173\nf24\ntIPv4\nn127.0.0.1:5173
p502\ncControlCenter\nu${me}\nf9\ntIPv4\nn*:7000\np503\ncpostgres\nu${me}\nf7\ntIPv4\nn127.0.0.1:5433
p504\ncnode\nu${me + 1}\nf3\ntIPv4\nn*:3000\np505\ncPython\nu${me}\nf3\ntIPv6\nn*:8000\n`;
  const FOLDERS = 'p501\nfcwd\nn/Users/a/caf\\xc3\\xa9 shop\np502\nfcwd\nn/\n';

  it("gives this user's listeners, named after their folders, with services folded", async () => {
    const ports = await listeningPorts(() =>
      readMacosSockets(async (tool, args) =>
        tool.endsWith('ps') ? '  505 Python -m http.server\n' : args.includes('cwd') ? FOLDERS : SOCKETS,
      ),
    );
    expect(brief(ports)).toEqual([
      { port: 8000, name: 'Python', framework: 'Python', folded: false },
      { port: 5173, name: 'café shop', folded: false },
      { port: 5433, name: 'postgres', folded: true },
      { port: 7000, name: 'ControlCenter', folded: true },
    ]);
    expect(ports.slice(0, 2).map(({ addresses }) => addresses)).toEqual([['::'], ['::1', '127.0.0.1']]);
  });
});

describe("Windows' table", () => {
  const OUTPUT = {
    netstat: [
      'Aktive Verbindungen',
      '  TCP    0.0.0.0:445        0.0.0.0:0          ABHÖREN         4',
      '  TCP    127.0.0.1:8080     0.0.0.0:0          IN ASCOLTO      77',
      '  TCP    127.0.0.1:50111    127.0.0.1:5173     HERGESTELLT     900',
      '  TCP    [::1]:5173         [::]:0             ABHÖREN         812',
      '  UDP    0.0.0.0:5353       *:*                                900',
    ],
    tasklist: ['"System","4","Services","0","8 K"', '"node.exe","812","Console","1","80.112 K"'],
    powershell: [
      String.raw`812 "C:\Program Files\nodejs\node.exe" "D:\my code\shop\node_modules\vite\bin\vite.js" --key=hush`,
    ],
  };
  const tool = async (name) => OUTPUT[/(\w+)\.exe/.exec(name)[1]].join('\r\n');

  it('is read in any language, keeps a port with no name, and holds no argument', async () => {
    const ports = await listeningPorts(() => readWindowsSockets(tool));
    expect(brief(ports)).toEqual([
      { port: 5173, name: 'shop', framework: 'Vite', folded: false },
      { port: 8080, name: 'port-8080', folded: false },
      { port: 445, name: 'System', folded: true },
    ]);
    expect(ports[0].folder).toBe(String.raw`D:\my code\shop`);
    expect(JSON.stringify(ports)).not.toContain('hush');
  });
});

it('gives the reason when the table cannot be read', async () => {
  const denied = () => Promise.reject(Object.assign(new Error('no'), { code: 'EACCES' }));
  await expect(listeningPorts(denied)).rejects.toMatchObject({
    code: 'no_socket_table',
    message: expect.stringMatching(/EACCES.*Type the app's port/),
  });
});

it("skips any line of Linux's table that is not a listening socket", () => {
  const row = (local) =>
    `   0: ${local} 00000000:0000 0A 00000000:00000000 00:00000000 00000000  1000        0 77 1`;
  expect(parseProcNetTcp(row('00000000:1435'))).toEqual([
    { address: '0.0.0.0', port: 5173, uid: 1000, link: 'socket:[77]' },
  ]);
  holds(madeOf('0100007F', '0000', ':', '1435', 'ZZ', ' '), (local) => {
    for (const { port } of parseProcNetTcp(row(local))) expect(port).toBeLessThan(65_536);
  });
});

// These would take minutes with a quadratic parser, and so fail by the timeout.
it.each([' ', '\n', '1', '1:', '"', 'c:\\', '-', '/a', '\\x'])(
  'parses tables and command lines with a long run of %j',
  async (unit) => {
    const run = unit.repeat(100_000);
    const netstat = `${run}\n TCP ${run}\n TCP 0.0.0.0:1 0.0.0.0:0 ${run}x\n TCP 127.0.0.1:${3000 + unit.charCodeAt(0) + unit.length * 200} 0.0.0.0:0 LISTENING 9`;
    const windows = async (name) =>
      name.startsWith('netstat')
        ? netstat
        : name.startsWith('tasklist')
          ? `${run}\n"node.exe","9"`
          : `9 node ${run}`;
    expect((await listeningPorts(() => readWindowsSockets(windows))).at(0).command).toBe('node');
    const lsof = `p9\ncpython\nu${process.getuid?.()}\nn${run}\nn*:3000\n`;
    const macos = async (tool) => (tool.endsWith('ps') ? `9 python ${run}` : lsof);
    expect(await listeningPorts(() => readMacosSockets(macos))).toMatchObject([{ port: 3000 }]);
    expect(parseProcNetTcp(`${run} 0A ${run}`)).toEqual([]);
  },
);
