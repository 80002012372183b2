import type * as v from 'valibot';
import { PorchlightError, toProblem } from '../common/index.js';
import { type FileContents, CachedFile } from '../files/index.js';
import type { Home } from './home.js';
import {
  formatStoredJson,
  parseStoredJson,
  damagedFileError,
  MAX_STORED_BYTES,
  validate,
} from './json-file.js';

/** A versioned JSON file in the home, which may be edited externally while Porchlight runs. */
export class StoredFile<Schema extends v.GenericSchema> {
  readonly #file: CachedFile<v.InferOutput<Schema>>;
  #seen: FileContents<v.InferOutput<Schema>> | undefined;

  /** `remedy` tells the user how to fix a damaged file. */
  constructor(
    private readonly home: Home,
    private readonly name: string,
    private readonly schema: Schema,
    private readonly remedy: string,
  ) {
    const path = home.file(name);
    this.#file = new CachedFile(path, (text) => parseStoredJson(path, text, schema), MAX_STORED_BYTES);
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

  /** Refuses a value that `read` would not accept, so that a save can never make the file unusable. */
  write(value: object): void {
    try {
      validate(this.schema, JSON.parse(JSON.stringify(value)));
    } catch (error) {
      const message = `${this.#file.path} was not changed, because it could not be read again: ${toProblem(error).message}.`;
      throw new PorchlightError('not_saved', message);
    }
    this.home.write({ [this.name]: formatStoredJson(value) });
    this.#seen = this.#file.read();
  }
}
