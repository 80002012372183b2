import { expect, it } from 'vitest';
import {
  isLoginFileEnabled,
  loginFile,
  windowsLoginArguments,
} from '../../../src/main/login-item-formats.ts';

const ARGS = ['C:\\My apps\\porchlight', '--home=D:\\', 'a\\"b'];

it.each(['38.8.6', '39.8.1', '39.10.0', '40.8.0', '41.0.0', '45.8.2', '46.0.0-beta.1'])(
  'leaves the quoting of login arguments to Electron %s',
  (version) => expect(windowsLoginArguments(ARGS, version)).toEqual(ARGS),
);

it.each(['25.1.1', '37.10.3', '38.8.5', '39.8.0', '40.7.9'])(
  'quotes login arguments for Electron %s',
  (version) => {
    expect(windowsLoginArguments(ARGS, version).join(' ')).toBe(
      String.raw`"C:\My apps\porchlight" "--home=D:\\" "a\\\"b"`,
    );
  },
);

it('writes a launch agent on macOS, with every argument as text', () => {
  const { base, path, contents } = loginFile('darwin', 'abc', ['/R&D/Electron', '/app', '--home=</string>']);
  expect(`${base}/${path}`).toBe('home/Library/LaunchAgents/app.porchlight.abc.plist');
  expect(contents).toContain(
    '<array><string>/R&#38;D/Electron</string><string>/app</string><string>--home=&#60;/string&#62;</string></array>',
  );
  expect(contents).toContain('<key>RunAtLoad</key><true/>');
});

it('leaves the login item to Electron on Windows', () => {
  expect(loginFile('win32', 'abc', ARGS)).toBeUndefined();
});

it.each([
  ['', true],
  ['Hidden=false', true],
  ['Hidden=true', false],
  ['X-GNOME-Autostart-enabled=false', false],
])('an autostart file with %j added is enabled: %s', (line, expected) => {
  expect(isLoginFileEnabled(`${loginFile('linux', 'id', ['/Hidden=true']).contents}${line}\n`)).toBe(
    expected,
  );
});

it('keeps a path from adding a key or a field code to an autostart file', () => {
  expect(loginFile('linux', 'id', ['/a b/$x', '--home=/h\nExec=evil %u']).contents.split('\n')).toEqual([
    '[Desktop Entry]',
    'Type=Application',
    'Name=Porchlight',
    String.raw`Exec="/a b/\\$x" "--home=/h\nExec=evil %%u"`,
    'Terminal=false',
    '',
  ]);
});
