// A folder of 60 photos of 12 megapixels in Chromium at a phone's size, over a link shaped to 20 Mbit/s.
/* global document, innerHeight */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newHome, serve } from '../test/support/instance.js';
import { startNetwork } from '../test/support/namespaces.js';
import { launchChromium, newPhone, pairPhone } from '../test/support/phone.js';
import { makePhoto } from '../test/support/pictures.js';
import { output, tempDir, which } from '../test/support/tools.js';
import { timed } from './measure.js';
import { median, printTable, verdict } from './report.js';

const ROUNDS = Number(process.env.ROUNDS ?? 3);
const ADDRESS = '10.77.0.2';
const [PHOTOS, SWIPES] = [60, 8];
const WAIT = { polling: 25, timeout: 120_000 };

/** Runs in the page. Returns the files whose tiles are on screen, once all of those show their thumbnail. */
function firstScreen() {
  const tiles = [...document.querySelectorAll('.grid a')].filter(
    (link) => link.getBoundingClientRect().top < innerHeight,
  );
  const isShown = ({ lastElementChild: image }) => image.complete && image.naturalWidth > 0;
  return tiles.length > 0 && tiles.every(isShown) && tiles.map(({ href }) => href);
}

/** Runs in the page. Whether the viewer has the current picture and its neighbours. */
function hasSlides(name) {
  const images = [...document.querySelectorAll('.pswp__item img[alt$=jpg]')];
  return (
    images.some(({ alt }) => alt === name) &&
    images.every((image) => image.complete && image.naturalWidth > 0)
  );
}

export default async function () {
  const { onComputer, onPhone } = await startNetwork(ADDRESS);
  const inComputer = (...command) => output(onComputer[0], [...onComputer.slice(1), ...command]);
  const sentMB = async () =>
    Number(await inComputer('cat', '/sys/class/net/wlan0/statistics/tx_bytes')) / 1e6;
  await inComputer(
    which('tc'),
    ...'qdisc add dev wlan0 root tbf rate 20mbit burst 64k latency 50ms'.split(' '),
  );
  const [folder, photo] = [tempDir(), await makePhoto()];
  for (let i = 0; i < PHOTOS; i++) writeFileSync(join(folder, `${i}.jpg`), photo);
  const home = await newHome({ listen: ADDRESS });
  const page = await newPhone(await launchChromium({ wrapper: onPhone }), {
    viewport: { width: 390, height: 844 },
    isMobile: true,
  });

  const rounds = [];
  let url;
  for (let round = 0; round < ROUNDS; round++) {
    // A new server each time, so that the time includes starting the image workers and nothing is cached.
    const server = await serve({ home, wrapper: onComputer });
    if (!url) await pairPhone(page, server.link);
    url ??= (await server.cli('share', 'add', folder)).url;
    let [files, before] = [[], await sentMB()];
    const gridMs = await timed(async () => {
      await page.goto(url, { waitUntil: 'commit' });
      files = await (await page.waitForFunction(firstScreen, undefined, WAIT)).jsonValue();
    });
    const gridMB = (await sentMB()) - before;
    const download = (hrefs) =>
      Promise.all(hrefs.map(async (href) => void (await (await fetch(href)).blob())));
    const originalsMs = await timed(() => page.evaluate(download, files));

    await page.locator('.grid a').first().tap();
    await page.waitForFunction(hasSlides, '1.jpg', WAIT);
    before = await sentMB();
    for (let swipe = 1; swipe <= SWIPES; swipe++) {
      await page.keyboard.press('ArrowRight');
      await page.waitForFunction(hasSlides, `${swipe + 1}.jpg`, WAIT);
    }
    rounds.push({
      tiles: files.length,
      gridMs,
      gridMB,
      originalsMs,
      swipeMB: ((await sentMB()) - before) / SWIPES,
    });
    await page.goto('about:blank');
    await server.child.stop();
  }

  const middle = (name) => median(rounds.map((round) => round[name]));
  const ratio = median(rounds.map(({ gridMs, originalsMs }) => gridMs / originalsMs));
  const times = `${middle('gridMs').toFixed(0)} ms of ${middle('originalsMs').toFixed(0)}`;
  printTable(
    [`Photos of ${(photo.length / 1e6).toFixed(1)} MB`, 'Measured', 'Target', 'Result'],
    [
      [
        `First screen of ${middle('tiles')} tiles`,
        `${middle('gridMB').toFixed(2)} MB`,
        '2 MB',
        verdict(middle('gridMB') < 2),
      ],
      ["Its time, to its originals'", `${ratio.toFixed(3)} (${times})`, '0.1', verdict(ratio < 0.1)],
      ['A swipe', `${middle('swipeMB').toFixed(2)} MB`, '0.5 MB', verdict(middle('swipeMB') < 0.5)],
    ],
  );
}
