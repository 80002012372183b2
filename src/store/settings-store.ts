import { parse } from 'jsonc-parser';
import { PorchlightError, type Problem, toProblem } from '../common/index.js';
import type { Home } from './home.js';
import { validate } from './json-file.js';
import {
  type SettingsOverrides,
  type ListenSettings,
  sameListenSettings,
  type Settings,
  SettingsSchema,
  type Share,
  type ShareEntry,
} from './settings.js';
import { uniqueShareName, portsUsedBy, sameName } from './share-entries.js';
import { type RemovedShare, ShareHistory } from './share-history.js';
import { StoredFile } from './stored-file.js';
import { parseStoredTarget } from './target.js';

const FILE = 'settings.json';
const REMEDY = 'Correct it, or delete it and start again with the defaults.';

const DEFAULTS: Settings = { ...validate(SettingsSchema, {}), shares: [] };

function isSame(a: RemovedShare, b: RemovedShare): boolean {
  return a.id === b.id || sameName(a.name, b.name);
}

/** The settings file, which people may edit at any time, under the flags of this run. */
export class SettingsStore {
  /** As last read without fault. */
  saved: Settings = DEFAULTS;
  temporaryShares: Share[] = [];
  /** While the server is on, a file that vanishes does not bring back the defaults. */
  isServing = false;
  readonly history: ShareHistory;
  readonly #file: StoredFile<typeof SettingsSchema>;
  /** By id, the ports found for shares that the file gives none. Undefined until one is known to be free. */
  readonly #assignedPorts = new Map<string, number | undefined>();
  /** The entries of the file, whether or not they are shared. */
  #entries: RemovedShare[] = [];
  #hadFile = false;
  #readError: Problem | undefined;
  /** The server could not move to what the file says, and stays where it is until the file changes again. */
  #listenFallback: { assignPort: ListenSettings; insteadOf: ListenSettings; problem: Problem } | undefined;

  constructor(
    private readonly home: Home,
    readonly overrides: SettingsOverrides,
  ) {
    this.history = new ShareHistory(home);
    this.#file = new StoredFile(home, FILE, SettingsSchema, REMEDY);
  }

  get current(): Settings {
    const shares = [...this.saved.shares, ...this.temporaryShares];
    return { ...this.saved, ...this.#listenFallback?.assignPort, ...this.overrides, shares };
  }

  /** Why the settings in the file are not the ones in use. */
  get problem(): Problem | undefined {
    return this.#readError ?? this.#listenFallback?.problem;
  }

  setListenFallback({ listen, port, ephemeral }: ListenSettings, problem: Problem): void {
    this.#listenFallback = { assignPort: { listen, port, ephemeral }, insteadOf: this.saved, problem };
  }

  clearListenFallback(): void {
    this.#listenFallback = undefined;
  }

  /** As `reload`, but a failure is kept as the `problem`. */
  tryReload(): void {
    try {
      this.#readError = undefined;
      this.reload();
    } catch (error) {
      this.#readError = toProblem(error);
    }
  }

  requireReadable(): void {
    if (this.#readError) throw new PorchlightError(this.#readError.code, this.#readError.message);
  }

  /** Every change starts here, so that it does not undo an edit made by hand. */
  reload(): Settings {
    const found = this.#file.read();
    // The defaults listen on every network, which must never happen behind the user's back.
    if (!found && this.#hadFile && this.isServing) {
      const message = `${this.home.file(FILE)} is gone. The server keeps its settings: restore the file, or start again with the defaults.`;
      throw new PorchlightError('damaged_file', message);
    }
    this.#setSaved(found ? { ...found, shares: this.#fillInEntries(found.shares, found.port) } : DEFAULTS);
    this.#hadFile = found !== undefined;
    return this.saved;
  }

  save(settings: Settings): void {
    this.#file.write(settings);
    const shares = [...this.saved.shares, ...settings.shares];
    // What was removed has now left the file.
    this.#entries = [];
    this.#setSaved(settings);
    this.#hadFile = true;
    this.history.record(shares, shares);
    this.pruneRemoved();
  }

  /** Shares whose port is only a guess so far, since the file gives them none. */
  get sharesWithoutPort(): Share[] {
    return this.saved.shares.filter(({ id }) => this.#assignedPorts.has(id) && !this.#assignedPorts.get(id));
  }

  assignPort({ id }: Share, port: number): void {
    this.#assignedPorts.set(id, port);
    this.saved = {
      ...this.saved,
      shares: this.saved.shares.map((share) => (share.id === id ? { ...share, port } : share)),
    };
  }

  /** A removal need only be remembered while the file may still name the share. */
  pruneRemoved(): void {
    const { removed } = this.history;
    const stillNamed = removed.filter((gone) => this.#entries.some((entry) => isSame(entry, gone)));
    if (!this.#readError && stillNamed.length < removed.length) this.history.removed = stillNamed;
  }

  /** The names that can be made out in a file that cannot be used. */
  namesInDamagedFile(): string[] {
    if (!this.#readError) return [];
    const { shares } = Object(this.home.read(FILE, (text): unknown => parse(text), REMEDY)) as {
      shares?: unknown;
    };
    return [shares].flat().flatMap((entry) => {
      const { name } = Object(entry) as { name?: unknown };
      return typeof name === 'string' ? [name] : [];
    });
  }

  addShare(share: Share, keep: 'saved' | 'for this run'): void {
    if (keep === 'saved') this.#saveShares((shares) => [...shares, share]);
    else this.temporaryShares.push(share);
  }

  changeShare(share: Share): void {
    this.#editShares(share.id, (shares) => shares.map((other) => (other.id === share.id ? share : other)));
  }

  /** Works while the file is damaged too. That is left as it is, and the share stays out when it is mended. */
  removeShare({ id, name }: RemovedShare): void {
    const without = (shares: Share[]): Share[] => shares.filter((other) => other.id !== id);
    if (!this.#readError || this.temporaryShares.some((share) => share.id === id))
      return this.#editShares(id, without);
    this.history.removed = [...this.history.removed, { id, name }];
    this.history.record([], this.saved.shares);
    this.saved = { ...this.saved, shares: without(this.saved.shares) };
  }

  #editShares(id: string | undefined, edit: (shares: Share[]) => Share[]): void {
    if (this.temporaryShares.some((share) => share.id === id))
      this.temporaryShares = edit(this.temporaryShares);
    else this.#saveShares(edit);
  }

  #saveShares(edit: (shares: Share[]) => Share[]): void {
    const saved = this.reload();
    this.save({ ...saved, shares: edit(saved.shares) });
  }

  /** Fills in what an entry written by hand may lack. */
  #fillInEntries(entries: ShareEntry[], frontDoorPort: number): Share[] {
    const shares: Share[] = [];
    for (const entry of this.history.assignIds(entries)) {
      const { id } = entry;
      const name =
        entry.name ?? uniqueShareName(parseStoredTarget(entry.target), undefined, [...entries, ...shares]);
      let port = entry.port ?? this.#assignedPorts.get(id);
      if (entry.port) this.#assignedPorts.delete(id);
      if (!port) {
        this.#assignedPorts.set(id, undefined);
        [port = 0] = this.history.candidatePorts(entry, [
          frontDoorPort,
          ...portsUsedBy([...entries, ...shares]),
        ]);
      }
      shares.push({ ...entry, name, port });
    }
    this.#entries = shares;
    const { removed } = this.history;
    return shares.filter((share) => !removed.some((gone) => isSame(share, gone)));
  }

  #setSaved(settings: Settings): void {
    this.saved = settings;
    if (this.#listenFallback && !sameListenSettings(settings, this.#listenFallback.insteadOf))
      this.clearListenFallback();
  }
}
