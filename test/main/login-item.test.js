import { expect, it } from 'vitest';
import { desktopEntry, loginArguments } from '../../src/main/login-item-formats.ts';

const ARGS = ['C:\\My apps\\porchlight', '--home=D:\\', 'a\\"b'];

it.each(['38.8.6', '39.8.1', '39.10.0', '40.8.0', '41.0.0', '45.8.2', '46.0.0-beta.1'])(
  'leaves the quoting of login arguments to Electron %s',
  (version) => expect(loginArguments(ARGS, 'win32', version)).toEqual(ARGS),
);

it.each(['25.1.1', '37.10.3', '38.8.5', '39.8.0', '40.7.9'])(
  'quotes login arguments for Electron %s',
  (version) => {
    expect(loginArguments(ARGS, 'win32', version).join(' ')).toBe(
      String.raw`"C:\My apps\porchlight" "--home=D:\\" "a\\\"b"`,
    );
  },
);

it('gives a login item no arguments on macOS', () => {
  expect(loginArguments(ARGS, 'darwin', '45.8.2')).toEqual([]);
});

it('keeps a path from adding a key or a field code to an autostart file', () => {
  expect(desktopEntry(['/a b/$x', '--home=/h\nExec=evil %u']).split('\n')).toEqual([
    '[Desktop Entry]',
    'Type=Application',
    'Name=Porchlight',
    String.raw`Exec="/a b/\\$x" "--home=/h\nExec=evil %%u"`,
    'Terminal=false',
    '',
  ]);
});
