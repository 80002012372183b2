export { decodeText } from './encodings.js';
export { readText, removeFile, writeFilesAtomically } from './atomic-files.js';
export { withFileSnapshot, type FileContents, CachedFile } from './cached-file.js';
