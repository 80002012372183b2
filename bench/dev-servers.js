// A project of a usual size, served by Vite or webpack: React, MUI and 200 modules of its own, nested five deep.
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer, launch, output, ROOT, tempDir, until } from '../test/support/tools.js';

const APPS = join(ROOT, 'test/apps');
const MODULES = 200;
const WIDGETS = ['Button', 'Chip', 'Alert', 'Avatar', 'Badge', 'Link', 'Fab', 'Paper'];

const all = Array.from({ length: MODULES }, (_, i) => i);

/** Each module imports three more. -1 stands for the entry point. */
const childrenOf = (parent) => all.slice(3 * parent + 3, 3 * parent + 6);
const importsOf = (parent) =>
  childrenOf(parent)
    .map((i) => `import Part${i} from './Part${i}.jsx';`)
    .join('\n');
const elementsOf = (parent) =>
  childrenOf(parent)
    .map((i) => `<Part${i} isOpen={${i < 4}} />`)
    .join('');

const component = (i, Widget = WIDGETS[i % WIDGETS.length]) => `import { useMemo, useState } from 'react';
import { Card, CardContent, Stack, Typography, ${Widget} } from '@mui/material';
${importsOf(i)}

const ROWS = ${JSON.stringify(Array.from({ length: 6 }, (_, row) => ({ id: i * 10 + row, price: (i * 7919 + row * 104_729) % 9973 })))};

export default function Part${i}({ isOpen }) {
  const [chosen, setChosen] = useState(${i % 6});
  const total = useMemo(() => ROWS.slice(0, chosen).reduce((sum, row) => sum + row.price, 0), [chosen]);
  if (!isOpen) return <>${elementsOf(i)}</>;
  return (
    <Card variant="outlined">
      <CardContent>
        <Stack direction="row" spacing={${(i % 3) + 1}}>
          <Typography variant="h6">Part ${i}: {total}</Typography>
          <${Widget} onClick={() => setChosen((chosen + 1) % ROWS.length)}>Next</${Widget}>
        </Stack>
      ${elementsOf(i)}</CardContent>
    </Card>
  );
}
`;

const FILES = {
  'index.html':
    '<!doctype html><title>Shop</title><div id="root"></div><script type="module" src="/src/main.jsx"></script>',
  'public/blank.txt': 'blank',
  'vite.config.js':
    "import react from '@vitejs/plugin-react';\nexport default { plugins: [react()], cacheDir: '.vite' };",
  'webpack/index.html':
    '<!doctype html><title>Shop</title><div id="root"></div><script src="/main.js"></script>',
  'webpack.config.cjs': `module.exports = ({ devtool }) => ({
  mode: 'development',
  devtool,
  entry: './src/main.jsx',
  module: { rules: [{ test: /\\.jsx$/, loader: './jsx-loader.cjs' }] },
  devServer: { static: ['webpack', 'public'], allowedHosts: 'all' },
});`,
  'jsx-loader.cjs': `const { transformSync } = require(${JSON.stringify(join(ROOT, 'node_modules/esbuild'))});
module.exports = (source) => transformSync(source, { loader: 'jsx', jsx: 'automatic' }).code;`,
  'src/main.jsx': `import { useEffect } from 'react';
import { createRoot } from 'react-dom/client';
${importsOf(-1)}
function App() {
  useEffect(() => void (window.readyAt = performance.now()), []);
  return <>${elementsOf(-1)}</>;
}
createRoot(document.getElementById('root')).render(<App />);`,
  ...Object.fromEntries(all.map((i) => [`src/Part${i}.jsx`, component(i)])),
};

async function createProject() {
  if (!existsSync(join(APPS, 'node_modules/.package-lock.json')))
    await output('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], {
      cwd: APPS,
      timeout: 600_000,
    });
  mkdirSync(join(APPS, 'scratch'), { recursive: true });
  const cwd = mkdtempSync(join(APPS, 'scratch/page'));
  defer(() => rmSync(cwd, { recursive: true, force: true, maxRetries: 5 }));
  for (const folder of ['src', 'public', 'webpack']) mkdirSync(join(cwd, folder));
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text);
  return cwd;
}

/** It listens on every address of the namespace that `wrapper` enters. */
async function startDevServer(wrapper, port, [script, ...args], readyText) {
  const command = [
    process.execPath,
    join(APPS, 'node_modules', script),
    ...args,
    '--host',
    '0.0.0.0',
    '--port',
    String(port),
  ];
  const env = { ...process.env, HOME: tempDir(), NO_COLOR: '1' };
  const child = launch(wrapper[0], [...wrapper.slice(1), ...command], { cwd: await createProject(), env });
  await until(
    () => child.out.includes(readyText),
    () => child.out + child.err,
    120_000,
  );
}

export const startVite = (wrapper, port) => startDevServer(wrapper, port, ['vite/bin/vite.js'], 'ready');

export const startWebpack = (devtool) => (wrapper, port) =>
  startDevServer(
    wrapper,
    port,
    ['webpack-cli/bin/cli.js', 'serve', '--env', `devtool=${devtool}`],
    'compiled successfully',
  );
