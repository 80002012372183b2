import type * as v from 'valibot';
import { type FileContents, CachedFile } from '../files/index.js';
import type { Home } from './home.js';
import { formatStoredJson, parseStoredJson, damagedFileError } from './json-file.js';

/** A versioned JSON file in the home, which may be edited externally while Porchlight runs. */
export class StoredFile<Schema extends v.GenericSchema> {
  readonly #file: CachedFile<v.InferOutput<Schema>>;
  #seen: FileContents<v.InferOutput<Schema>> | undefined;

  /** `remedy` tells the user how to fix a damaged file. */
  constructor(
    private readonly home: Home,
    private readonly name: string,
    schema: Schema,
    private readonly remedy: string,
  ) {
    const path = home.file(name);
    this.#file = new CachedFile(path, (text) => parseStoredJson(path, text, schema));
  }

  /** Returns undefined if the file does not exist. Throws if it is damaged. */
  read(): v.InferOutput<Schema> | undefined {
    const contents = (this.#seen = this.#file.read());
    if (contents.state === 'damaged') throw damagedFileError(this.#file.path, contents.error, this.remedy);
    return contents.state === 'present' ? contents.value : undefined;
  }

  /** Whether the contents have changed since the last `read` or `write`. */
  hasChanged(): boolean {
    return this.#file.read() !== this.#seen;
  }

  write(value: object): void {
    this.home.write({ [this.name]: formatStoredJson(value) });
    this.#seen = this.#file.read();
  }
}
