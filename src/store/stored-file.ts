import type * as v from 'valibot';
import { type FileContents, CachedFile } from '../files/index.js';
import type { Home } from './home.js';
import { formatStoredJson, parseStoredJson, damagedFileError } from './json-file.js';

/** One of the home's JSON files, which someone else may change while Porchlight runs. */
export class StoredFile<Schema extends v.GenericSchema> {
  readonly #file: CachedFile<v.InferOutput<Schema>>;
  #seen: FileContents<v.InferOutput<Schema>> | undefined;

  /** `remedy` is what to do about a damaged file. */
  constructor(
    private readonly home: Home,
    private readonly name: string,
    schema: Schema,
    private readonly remedy: string,
  ) {
    const path = home.file(name);
    this.#file = new CachedFile(path, (text) => parseStoredJson(path, text, schema));
  }

  /** Undefined if there is no such file. Throws for a damaged one. */
  read(): v.InferOutput<Schema> | undefined {
    const contents = (this.#seen = this.#file.read());
    if (contents.state === 'damaged') throw damagedFileError(this.#file.path, contents.error, this.remedy);
    return contents.state === 'present' ? contents.value : undefined;
  }

  /** Whether it says something else than at the last `read` or `write`. */
  hasChanged(): boolean {
    return this.#file.read() !== this.#seen;
  }

  write(value: object): void {
    this.home.write({ [this.name]: formatStoredJson(value) });
    this.#seen = this.#file.read();
  }
}
