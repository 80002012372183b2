import { expect, it } from 'vitest';
import { newHome, serve } from '../support/instance.js';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { launch, output, until } from '../support/tools.js';

it.runIf(hasTools(NAMESPACES, 'curl'))(
  "reaches an app on this computer's own address only while the computer has that address",
  async () => {
    const network = await startNetwork();
    const under = ([program, ...args], ...command) => [program, [...args, ...command]];
    const listen = async (wrapper, host) => {
      const code = `require('http').createServer((_, res) => res.end('from ${host}')).on('connection', () => console.log('reached')).listen(3000, '${host}', () => console.log('up'))`;
      const child = launch(...under(wrapper, process.execPath, '-e', code));
      await until(() => child.out);
      return child;
    };
    const [own, other] = [
      await listen(network.onComputer, '10.77.0.2'),
      await listen(network.onPhone, '0.0.0.0'),
    ];
    const server = await serve({ home: await newHome(), wrapper: network.onComputer });
    const { url } = await server.share('10.77.0.2:3000');
    const get = () =>
      output(...under(network.onComputer, 'curl', '-sk', '--noproxy', '*', '-H', '@-', url), {
        input: `authorization: Bearer ${server.token}`,
      });
    expect(await get()).toBe('from 10.77.0.2');
    await expect(server.share('10.77.0.100:3000')).rejects.toThrow('not one of its addresses');

    await own.stop();
    await network.moveTo('10.77.0.3');
    await output(...under(network.onPhone, 'ip', 'address', 'add', '10.77.0.2/16', 'dev', 'wlan0'));
    expect(await get()).toContain('does not have now');
    expect(other.out).toBe('up\n');
  },
);
