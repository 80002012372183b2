// Takes the README's pictures from the packaged app and Chromium, on a private network. Linux, as root, after
// `npm run package:dir`. With a folder as its argument, it also leaves a picture of every view there.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { startDesktop, startTray } from '../test/support/desktop.js';
import { startNetwork } from '../test/support/namespaces.js';
import { launchChromium, newPhone, openThroughWarning } from '../test/support/phone.js';
import { startProject } from '../test/support/project.js';
import { beginCleanupScope, launch, output, ROOT, tempDir, until } from '../test/support/tools.js';

const SCHEMES = ['light', 'dark'];
const PHONE = { viewport: { width: 340, height: 680 } };
const INSPECTOR = { width: 1176, height: 460 };
const PROJECTS = [
  { name: 'garden-api', program: 'uvicorn', port: 8000 },
  { name: 'notebooks', program: 'jupyter-lab', port: 8888 },
  { name: 'data', program: 'postgres', port: 5432 },
];

const CART = `interface Cart {
  items: { name: string; price: number }[];
  discount: { percent: number };
}

function total(cart: Cart): number {
  const sum = cart.items.reduce((all, item) => all + item.price, 0);
  return sum * (1 - cart.discount.percent / 100);
}

export async function showCart(): Promise<void> {
  const cart = (await (await fetch('/api/cart')).json()) as Cart;
  console.log('Cart loaded', cart);
  const shipping = await fetch('/api/shipping');
  if (!shipping.ok) console.warn('No shipping rates, using the default');
  document.title = String(total(cart));
}

if (location.pathname === '/cart') void showCart();`;

const SHOP_SERVER = `const page = '<!doctype html><link rel="icon" href="data:,"><h1>garden-shop</h1><script src="/cart.js"></script>';
require('http').createServer(({ url }, res) => {
  if (url === '/cart.js') res.setHeader('content-type', 'text/javascript').end(require('fs').readFileSync('cart.js'));
  else if (url === '/api/cart') res.end(JSON.stringify({ items: [{ name: 'Fern', price: 12 }] }));
  else if (url === '/api/shipping') res.writeHead(404).end();
  else res.setHeader('content-type', 'text/html').end(page);
}).listen(5173, '127.0.0.1', () => console.log('listening'));`;

/** A small app with a bug on its /cart page, and a source map. */
async function startShop([program, ...wrapper]) {
  const cwd = join(tempDir(), 'garden-shop');
  mkdirSync(join(cwd, 'src'), { recursive: true });
  writeFileSync(join(cwd, 'src/Cart.tsx'), CART);
  writeFileSync(join(cwd, 'vite'), SHOP_SERVER);
  await build({
    absWorkingDir: cwd,
    entryPoints: ['src/Cart.tsx'],
    outfile: 'cart.js',
    bundle: true,
    sourcemap: 'inline',
  });
  const child = launch(program, [...wrapper, process.execPath, join(cwd, 'vite')], { cwd });
  await until(() => child.out);
}

async function capture(folder) {
  const [desktop, network] = [await startDesktop(), await startNetwork()];
  const shoot = async (page, name) => {
    for (const colorScheme of SCHEMES) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`) });
    }
  };
  const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
  const open = (name) => panel.getByRole('list', { name: 'Shares' }).getByText(name).click();
  await startShop(network.onComputer);
  for (const project of PROJECTS) await startProject({ ...project, wrapper: network.onComputer });
  const tray = await startTray(desktop, { home: join(tempDir(), 'home'), wrapper: network.onComputer });
  const panel = await tray.panel();
  await panel.getByText('garden-shop').waitFor();
  await shoot(panel, 'panel-first');

  await press(panel, 'Share garden-shop, port 5173');
  await panel.getByRole('heading', { name: 'garden-shop' }).waitFor();
  await shoot(panel, 'panel-share');
  const browser = await launchChromium({ wrapper: network.onPhone });
  const [phone, guest] = [await newPhone(browser, PHONE), await newPhone(browser, PHONE)];
  await openThroughWarning(guest, (await tray.cli('status')).url);
  await guest.getByLabel('Type the code').waitFor();
  await shoot(guest, 'phone-code');
  await openThroughWarning(phone, await desktop.scan());
  await phone.getByRole('heading', { name: 'Pair this device' }).waitFor();
  await shoot(phone, 'phone-pair');
  await press(phone, 'Pair this device');
  await phone.getByRole('heading', { name: 'garden-shop' }).waitFor();
  await phone.goto(new URL('/cart', phone.url()).href);
  await panel.getByText(/\d errors?$/).waitFor();
  await press(panel, 'Inspect');
  const inspector = await tray.pageOf('inspector');
  await inspector.setViewportSize(INSPECTOR);
  await inspector.getByText('TypeError').last().click();
  await shoot(inspector, 'inspector');
  await inspector.close();

  await phone.evaluate(() => fetch('http://localhost:8000/plants').catch(() => {}));
  await panel.getByText('That is').waitFor();
  await panel.getByRole('button', { name: 'Allow', exact: true, disabled: false }).waitFor();
  await shoot(panel, 'panel-question');
  await press(panel, 'Allow');

  await press(panel, 'Invite');
  await shoot(panel, 'panel-invite');
  await press(panel, 'Make link');
  await panel.getByText('Nobody has come yet').waitFor();
  await guest.goto(await desktop.scan());
  await guest.getByRole('heading', { name: 'You are invited' }).waitFor();
  await shoot(guest, 'phone-invited');
  await press(guest, 'Open as a guest');
  await panel.getByRole('list', { name: 'Guests who are in' }).waitFor();
  await shoot(panel, 'panel-invitation');
  await press(panel, 'Devices');
  await press(panel, 'Home');
  await open('garden-shop');
  await panel.getByRole('button', { name: 'Stop sharing' }).scrollIntoViewIfNeeded();
  await shoot(panel, 'panel-options');

  const photos = join(tempDir(), 'Photos');
  mkdirSync(photos);
  writeFileSync(join(photos, 'Plans.txt'), 'Harbour, then the walk.');
  await tray.cli('share', 'add', photos, '--uploads');
  await press(panel, 'Home');
  await panel.getByText('Photos').waitFor();
  await panel.getByText('notebooks').waitFor();
  await shoot(panel, 'panel');
  await phone.goto((await tray.cli('status')).url);
  await phone.getByRole('link', { name: 'Photos' }).waitFor();
  await shoot(phone, 'phone-shares');
  await open('Photos');
  await shoot(panel, 'panel-folder');

  await press(panel, 'Home');
  await panel.getByLabel('Port or address').fill('http://localhost:5173/checkout');
  await press(panel, 'Share');
  await panel.getByText('/checkout').waitFor();
  await shoot(panel, 'panel-page');
  await tray.cli('send', 'https://garden.example/plants/ferns');
  await tray.cli('send', 'The code is 481 516');

  for (const view of [
    'Messages',
    'Devices',
    'Activity',
    'Settings',
    'Details',
    "Can't connect?",
    'Rotate token',
  ]) {
    await press(panel, 'Home');
    await press(panel, view);
    await panel.getByText('Checking…').waitFor({ state: 'detached' });
    await shoot(panel, `panel-${view.replace(/\W/g, '').toLowerCase()}`);
  }
  await press(panel, 'Cancel');
  await network.moveTo('10.78.5.5');
  await panel.getByText('on a new network').waitFor();
  await shoot(panel, 'panel-notice');
  await press(panel, 'Turn off');
  await panel.getByText('Porchlight is off').waitFor();
  await shoot(panel, 'panel-off');
  await desktop.openMenu();
  await desktop.screenshot(join(folder, 'desktop.png'));
}

const end = beginCleanupScope();
try {
  const folder = process.argv[2] ?? tempDir();
  await capture(folder);
  mkdirSync(join(ROOT, 'docs/images'), { recursive: true });
  for (const scheme of SCHEMES) {
    const parts = ['panel', 'panel-share', 'phone-pair'].map((name) => join(folder, `${name}-${scheme}.png`));
    const frame = ['-bordercolor', '#8888', '-border', '1', '-bordercolor', 'none', '-border', '8'];
    await output('convert', [
      ...parts,
      '-alpha',
      'on',
      '-compose',
      'copy',
      ...frame,
      '+append',
      '-strip',
      join(ROOT, `docs/images/${scheme}.png`),
    ]);
    const inspector = join(folder, `inspector-${scheme}.png`);
    await output('convert', [
      inspector,
      '-alpha',
      'on',
      '-compose',
      'copy',
      ...frame,
      '-strip',
      join(ROOT, `docs/images/inspector-${scheme}.png`),
    ]);
  }
} finally {
  await end();
}
