import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, launch, tempDir, until } from '../support/tools.js';

/** Starts a listener in a new project folder. It prints a line for each connection. */
export async function startProject(
  name,
  { port, host = '127.0.0.1', manifest = { name }, wrapper = [] } = {},
) {
  const folder = join(tempDir(), 'checkout');
  mkdirSync(join(folder, 'node_modules/vite/bin'), { recursive: true });
  writeFileSync(
    join(folder, 'package.json'),
    typeof manifest === 'string' ? manifest : JSON.stringify(manifest),
  );
  port ??= await freePort();
  const script = join(folder, 'node_modules/vite/bin/vite.js');
  const code = `process.title = 'vite --token hush';
    require('net').createServer((socket) => console.log('connected') ?? socket.destroy())
      .listen(${port}, '${host}', () => console.log('up'));`;
  writeFileSync(`${script}.cjs`, code);
  const [program, ...args] = [...wrapper, process.execPath, `${script}.cjs`, '--token', 'hush'];
  const child = launch(program, args, { cwd: folder });
  await until(
    () => child.out.includes('up'),
    () => child.err,
  );
  return { child, port, folder };
}
