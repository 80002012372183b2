// Draws the PNG and ICO files in `assets/`. Needs Chromium and ImageMagick.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { launchChromium } from '../test/support/phone.js';

const ROOF = 'M16 2v4M6.5 12 16 6l9.5 6z';
const GLASS = 'M9.5 13h13L20 28h-8z';
const FLAME = 'M16 16c2 2.6 3 4.3 3 6a3 3 0 0 1-6 0c0-1.7 1-3.4 3-6z';

/** A lantern: lit when on, empty when off, and with a badge when it needs attention. */
function lantern(variant, colours) {
  const colour = colours[variant];
  const stroke = `stroke="${colour}" stroke-width="2.4" stroke-linecap="round" stroke-linejoin="round"`;
  const hole = { on: `<path d="${FLAME}"/>`, off: '', attention: '<circle cx="24" cy="23" r="9.5"/>' }[
    variant
  ];
  const badge = `<mask id="mark"><rect width="32" height="32" fill="#fff"/><path d="M24 19v4.5M24 27v.1" stroke="#000" stroke-width="2.2" stroke-linecap="round"/></mask>
    <circle cx="24" cy="23" r="7.5" fill="${colours.badge}" mask="url(#mark)"/>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">
    <mask id="hole"><rect width="32" height="32" fill="#fff"/>${hole}</mask>
    <g mask="url(#hole)" ${stroke}><path d="${ROOF}" fill="${colour}"/><path d="${GLASS}" fill="${variant === 'on' ? colour : 'none'}"/></g>
    ${variant === 'attention' ? badge : ''}</svg>`;
}

// Mid-tones, which show on light and dark panels. macOS takes only the shape.
const COLOURED = { on: '#f59e0b', off: '#8b9099', attention: '#8b9099', badge: '#ef4444' };
const TEMPLATE = { on: '#000', off: '#000', attention: '#000', badge: '#000' };

const browser = await launchChromium();
const page = await browser.newPage();
async function draw(svg, size, path) {
  await page.setViewportSize({ width: size, height: size });
  await page.setContent(`<style>body{margin:0}svg{display:block}</style>${svg}`);
  await page.screenshot({ path, omitBackground: true });
}

const icon = readFileSync('assets/icon.svg', 'utf8');
await draw(icon, 1024, 'assets/icon.png');
await draw(icon, 128, 'assets/icon-window.png');
// Phones round the corners themselves, and fill what is clear with black.
const square = icon.replace(/<rect [^>]* fill/, '<rect width="64" height="64" fill');
for (const size of [180, 192, 512]) await draw(square, size, `assets/phone/icon-${size}.png`);
mkdirSync('assets/tray', { recursive: true });
for (const variant of ['on', 'off', 'attention']) {
  const stem = `assets/tray/${variant}`;
  await draw(lantern(variant, COLOURED), 64, `${stem}.png`);
  await draw(lantern(variant, TEMPLATE), 16, `${stem}Template.png`);
  await draw(lantern(variant, TEMPLATE), 32, `${stem}Template@2x.png`);
  execFileSync('convert', [`${stem}.png`, '-define', 'icon:auto-resize=32,24,20,16', `${stem}.ico`]);
}
await browser.close();
