// Collects the licences of the third-party code that a build or a package contains.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const LICENSES_FILE = 'THIRD-PARTY-LICENSES.txt';

const LICENSE_FILE_NAME = /^(licen[cs]e|copying|notice|third-party-notices)/i;
const RULE = '='.repeat(80);

/** The texts for the C libraries that wasm-vips compiles in. Its own package only lists them. */
const VIPS_TEXTS = fileURLToPath(new URL('licenses/wasm-vips', import.meta.url));

const VIPS_NOTICE = `libvips, glib, libexif and libheif are used, unmodified by Porchlight, under the GNU Lesser General Public
License, version 3. They are compiled into the .wasm files in app.asar.unpacked/node_modules/wasm-vips/lib, which you
may replace with your own build. Their sources and build scripts are at https://github.com/kleisauke/wasm-vips, at the
tag of the version above. libjxl and resvg are not included in this package. The versions are:`;

const read = (...path) => readFileSync(join(...path), 'utf8');
const section = (title, text) => `${RULE}\n${title}\n${RULE}\n\n${text.trim()}\n\n`;

/** The folder of the package that holds a file, or undefined for the project's own files. */
function packageFolderOf(path) {
  const parts = path.split('/');
  const index = parts.lastIndexOf('node_modules');
  return index < 0 ? undefined : parts.slice(0, index + (parts[index + 1].startsWith('@') ? 3 : 2)).join('/');
}

/** Some packages have their licence only at the end of their README, and a few only name it. */
function licenseText(folder, manifest) {
  const names = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => name)
    .sort();
  const files = names.filter((name) => LICENSE_FILE_NAME.test(name));
  if (files.length > 0) return files.map((name) => read(folder, name)).join('\n');
  if (typeof manifest.license !== 'string')
    throw new Error(`${folder} states no licence, so it cannot be shipped.`);
  const readme = names.find((name) => /^readme/i.test(name));
  const [, inReadme = ''] = readme ? read(folder, readme).split(/^#* *Licen[cs]e *\r?$/im) : [];
  const author = manifest.author?.name ?? manifest.author;
  return `Licence: ${manifest.license}${author ? `\nAuthor: ${author}` : ''}\n${inReadme}`;
}

function packageSections(folders) {
  const sections = new Map();
  for (const folder of folders) {
    const manifest = JSON.parse(read(folder, 'package.json'));
    const title = `${manifest.name} ${manifest.version}`;
    sections.set(title, section(title, licenseText(folder, manifest)));
  }
  return [...sections.keys()]
    .sort()
    .map((title) => sections.get(title))
    .join('');
}

/** Writes the licences of the packages that esbuild bundled. The metafiles' paths are relative to the working folder. */
export function writeBundledLicenses(metafiles, outdir) {
  const inputs = metafiles.flatMap(({ outputs }) =>
    Object.values(outputs).flatMap((output) => Object.keys(output.inputs)),
  );
  const folders = new Set(inputs.filter(existsSync).map(packageFolderOf).filter(Boolean));
  writeFileSync(join(outdir, LICENSES_FILE), packageSections(folders));
}

/** The text for the desktop app: the bundled packages, the installed ones, and the libraries inside wasm-vips. */
export function desktopLicenses(root) {
  const installed = Object.entries(JSON.parse(read(root, 'package-lock.json')).packages)
    // electron-builder.yml leaves esbuild out.
    .filter(([path, { dev }]) => path && !dev && !/\/@?esbuild(\/|$)/.test(path))
    .map(([path]) => join(root, path))
    .filter(existsSync);
  const vips = join(root, 'node_modules/wasm-vips');
  const { version } = JSON.parse(read(vips, 'package.json'));
  return [
    "Porchlight includes the software below. Electron's and Chromium's licences are in LICENSE.electron.txt and\nLICENSES.chromium.html.\n\n",
    read(root, 'dist', LICENSES_FILE),
    packageSections(installed),
    section(`Libraries in wasm-vips ${version}`, `${VIPS_NOTICE}\n\n${read(vips, 'versions.json')}`),
    ...readdirSync(VIPS_TEXTS)
      .sort()
      .map((name) => section(`wasm-vips: ${basename(name, '.txt')}`, read(VIPS_TEXTS, name))),
  ].join('');
}
