import { commandHtml } from '../common/index.js';
import type { PageContent } from '../http/index.js';

export const ROOT_PATH = '/trust/porchlight-root.crt';

const TITLE = 'Remove the certificate warning';

interface Guide {
  system: string;
  agent: RegExp;
  install: string[];
  remove: string;
}

/** A guide starts expanded if `agent` matches the User-Agent. An iPad reports itself as a Mac, so a Mac gets both. */
const GUIDES: Guide[] = [
  {
    system: 'iPhone and iPad',
    agent: /iPhone|iPad|Macintosh/,
    install: [
      'Download the root in Safari, and tap Allow.',
      'Open Settings, then Profile Downloaded.',
      'Under More Details, open the certificate and compare its SHA-256 fingerprint. Then tap Install.',
      'In Settings > General > About > Certificate Trust Settings, switch on Porchlight Root.',
    ],
    remove: 'Settings > General > VPN & Device Management > Porchlight Root > Remove Profile.',
  },
  {
    system: 'Android',
    agent: /Android/,
    install: [
      'Download the root. Android installs it only from Settings.',
      'In Settings, search for "CA certificate", choose Install anyway, and pick the file.',
      'Search for "Trusted credentials", open Porchlight Root under User, and compare its SHA-256 fingerprint. If it differs, remove it at once.',
    ],
    remove: 'Settings > Trusted credentials > User > Porchlight Root > Remove.',
  },
  {
    system: 'Mac',
    agent: /Macintosh/,
    install: [
      'Download the root and open it, which adds it to Keychain Access.',
      'There, open Porchlight Root and compare its SHA-256 fingerprint.',
      'Under Trust, set Secure Sockets Layer to Always Trust.',
    ],
    remove: 'delete Porchlight Root in Keychain Access.',
  },
  {
    system: 'Windows',
    agent: /Windows/,
    install: [
      `Download the root. For its fingerprint, run ${commandHtml('certutil -hashfile porchlight-root.crt SHA256')} and compare.`,
      'Open the file, choose Install Certificate, and place it in Trusted Root Certification Authorities.',
    ],
    remove: 'run certmgr.msc, and delete Porchlight Root from that store.',
  },
  {
    system: 'Linux',
    agent: /X11/,
    install: [
      `Download the root. For its fingerprint, run ${commandHtml('sha256sum porchlight-root.crt')} and compare.`,
      "In the browser's settings, search for certificates, and import the file as an authority for websites.",
    ],
    remove: 'delete Porchlight Root in the same place.',
  },
];

const TRUSTED_MODE_OFF_HTML = `<p>Behind the warning, browsers turn off caching, offline use and, on some iPhones, live updates.</p>
<p>To remove it, open Porchlight on the computer and switch on <strong>Trusted mode</strong> under Settings, or run <code>porchlight trust on</code>. Then load this page again.</p>
<p class="quiet small">Trusted mode is not available while Porchlight serves your own certificate, or an ephemeral one.</p>`;

/** The page never shows the fingerprint, because an impostor's page could show the same. */
export function trustGuide(isOn: boolean, userAgent = ''): PageContent {
  if (!isOn) return { title: TITLE, main: TRUSTED_MODE_OFF_HTML };
  const sections = GUIDES.map(({ system, agent, install, remove }) => {
    const steps = install.map((step) => `<li>${step}</li>`).join('');
    const open = agent.test(userAgent) ? ' open' : '';
    return `<details${open}><summary>${system}</summary><ol>${steps}</ol><p class="quiet small">To remove it later: ${remove}</p></details>`;
  });
  const main = `<p>Install this computer's root certificate, unless this device has it already. It can vouch only for that computer's names and for private addresses, never for a public website.</p>
<p class="note">Before you trust it, compare the fingerprint that <strong>this device's system</strong> shows with the root fingerprint in Porchlight on the computer. If they differ, stop.</p>
<a class="button" href="${ROOT_PATH}">Download the root</a>${sections.join('')}`;
  return { title: TITLE, main };
}
