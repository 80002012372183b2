import nodeFs from 'node:fs';

// Electron's own `fs` takes any file whose name ends in .asar for a folder.
// eslint-disable-next-line @typescript-eslint/no-require-imports -- the module exists only in Electron
export const fs = process.versions.electron ? (require('original-fs') as typeof nodeFs) : nodeFs;
