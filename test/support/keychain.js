import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch, output, run, tempDir, until } from './tools.js';

/** A bus that starts no service by itself, so that only what the test starts is on it. */
const busConfig = (path) => `<busconfig><type>session</type><listen>unix:path=${path}</listen>
<policy context="default"><allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/><allow own="*"/></policy></busconfig>`;

/** An isolated user session: an empty HOME, a D-Bus daemon and an unlocked gnome-keyring. */
export async function startKeychain() {
  const folder = tempDir();
  const env = { ...process.env, HOME: join(folder, 'user'), XDG_RUNTIME_DIR: join(folder, 'run') };
  for (const name of ['XDG_CONFIG_HOME', 'XDG_DATA_HOME', 'XDG_CACHE_HOME', 'GNOME_KEYRING_CONTROL'])
    delete env[name];
  for (const path of [env.HOME, env.XDG_RUNTIME_DIR]) mkdirSync(path, { mode: 0o700 });
  writeFileSync(join(folder, 'bus.conf'), busConfig(join(folder, 'bus')));
  const bus = launch(
    'dbus-daemon',
    ['--nofork', '--print-address', `--config-file=${join(folder, 'bus.conf')}`],
    { env },
  );
  env.DBUS_SESSION_BUS_ADDRESS = (await until(() => bus.out)).trim();

  const send = (...args) =>
    output(
      'dbus-send',
      ['--session', '--print-reply', '--dest=org.freedesktop.secrets', '/org/freedesktop/secrets', ...args],
      { env },
    );
  const keychain = {
    env,
    async start() {
      const flags = ['--foreground', '--unlock', '--components=secrets'];
      keychain.daemon = launch('gnome-keyring-daemon', flags, { env, stdio: 'pipe' });
      keychain.daemon.stdin.end('a test password');
      await until(async () =>
        (await send('org.freedesktop.Secret.Service.ReadAlias', 'string:default')).includes('login'),
      );
    },
    lock: () =>
      send('org.freedesktop.Secret.Service.Lock', 'array:objpath:/org/freedesktop/secrets/collection/login'),
    async secrets() {
      const { stdout } = await run('secret-tool', ['search', '--all', 'service', 'porchlight'], { env });
      return Array.from(stdout.matchAll(/^secret = (.*)$/gm), ([, secret]) => secret);
    },
    clear: () => output('secret-tool', ['clear', 'service', 'porchlight'], { env }),
  };
  await keychain.start();
  return keychain;
}
