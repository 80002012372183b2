// `npm run bench` runs all of these, and `npm run bench -- proxy gate` only those named. Linux, two cores or more.
import { cpus } from 'node:os';
import { beginCleanupScope } from '../test/support/tools.js';

const BENCHES = [
  'page',
  'proxy',
  'adapt',
  'inspector',
  'gate',
  'discover',
  'memory',
  'start',
  'listing',
  'upload',
  'pictures',
  'zip',
  'revocation',
  'abuse',
  'leaks',
  'idle',
];

const chosen = process.argv.length > 2 ? process.argv.slice(2) : BENCHES;
const unknown = chosen.find((name) => !BENCHES.includes(name));
if (unknown) throw new Error(`There is no benchmark "${unknown}". There are: ${BENCHES.join(', ')}.`);

process.env.DBUS_SESSION_BUS_ADDRESS = 'disabled:';
// Reading extra roots would slow every start of Node, the baseline's too.
delete process.env.NODE_EXTRA_CA_CERTS;
console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}`);

for (const name of chosen) {
  const end = beginCleanupScope();
  let ending;
  // A second signal must not end the process while its servers are still being stopped.
  const interrupt = () => (ending ??= end().finally(() => process.exit(130)));
  process.on('SIGINT', interrupt);
  console.log(`\n## ${name}\n`);
  try {
    await (await import(`./${name}.js`)).default();
  } finally {
    process.off('SIGINT', interrupt);
    await end();
  }
}
