// Built as `dist/local-service.js`. It runs the real bundle with a V8 code cache, which saves about a fifth of a start.
// Node does this itself only from version 22. The build writes the cache, for the Node that ran the build.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const filename = join(__dirname, 'local-service.bundle.js');
const cachePath = join(
  __dirname,
  `local-service.${process.version}-${process.platform}-${process.arch}.cache`,
);

// V8 compiles the source as usual if there is no cache, or if it rejects it.
const cachedData = existsSync(cachePath) ? readFileSync(cachePath) : undefined;
const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
const run = script.runInThisContext() as (...scope: unknown[]) => void;
run(module, require, __dirname, process);
