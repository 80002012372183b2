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

function isSameShare(a: RemovedShare, b: RemovedShare): boolean {
  return a.id === b.id || sameName(a.name, b.name);
}

/** The settings file, which users may edit at any time, combined with the command-line overrides. */
export class SettingsStore {
  /** The last valid contents of the file. */
  saved: Settings = DEFAULTS;
  temporaryShares: Share[] = [];
  /** While the server is on, a missing file is an error and does not restore the defaults. */
  isServing = false;
  readonly history: ShareHistory;
  readonly #file: StoredFile<typeof SettingsSchema>;
  /** Ports for shares that have none in the file, by share id. A value is undefined until a free port is found. */
  readonly #assignedPorts = new Map<string, number | undefined>();
  /** The file's share entries, including those that were removed while it was damaged. */
  #entries: RemovedShare[] = [];
  #hadFile = false;
  #readError: Problem | undefined;
  /** The listen settings that stay in effect because the saved ones failed. Cleared when those change. */
  #listenFallback: { inUse: ListenSettings; failed: ListenSettings; problem: Problem } | undefined;

  constructor(
    private readonly home: Home,
    readonly overrides: SettingsOverrides,
  ) {
    this.history = new ShareHistory(home);
    this.#file = new StoredFile(home, FILE, SettingsSchema, REMEDY);
  }

  get current(): Settings {
    const shares = [...this.saved.shares, ...this.temporaryShares];
    return { ...this.saved, ...this.#listenFallback?.inUse, ...this.overrides, shares };
  }

  /** Why the settings in the file are not the ones in use. */
  get problem(): Problem | undefined {
    return this.#readError ?? this.#listenFallback?.problem;
  }

  setListenFallback({ listen, port, ephemeral }: ListenSettings, problem: Problem): void {
    this.#listenFallback = { inUse: { listen, port, ephemeral }, failed: this.saved, problem };
  }

  clearListenFallback(): void {
    this.#listenFallback = undefined;
  }

  /** Like `reload`, but records a failure in `problem` instead of throwing. */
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

  /** Reads the file again. Every change starts with this, so that it does not overwrite a manual edit. */
  reload(): Settings {
    const found = this.#file.read();
    // The defaults listen on every network, which must not happen without the user's knowledge.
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
    // The file no longer contains any removed share.
    this.#entries = [];
    this.#setSaved(settings);
    this.#hadFile = true;
    this.history.record(shares, shares);
    this.pruneRemoved();
  }

  /** Shares with no port in the file, whose provisional port has not been checked yet. */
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

  /** Drops the record of each removed share that the file no longer contains. */
  pruneRemoved(): void {
    const { removed } = this.history;
    const stillListed = removed.filter((removal) =>
      this.#entries.some((entry) => isSameShare(entry, removal)),
    );
    if (!this.#readError && stillListed.length < removed.length) this.history.removed = stillListed;
  }

  /** The share names that can be recovered from a damaged file. */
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

  /** Replaces the share that has `id`. The replacement may have another id. */
  changeShare(share: Share, id = share.id): void {
    this.#editShares(id, (shares) => shares.map((other) => (other.id === id ? share : other)));
  }

  /** If the file is damaged it is left untouched, and the removal is recorded so that it outlasts the repair. */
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

  /** Gives each hand-written entry the id, name and port that it lacks. */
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
    return shares.filter((share) => !removed.some((removal) => isSameShare(share, removal)));
  }

  #setSaved(settings: Settings): void {
    this.saved = settings;
    if (this.#listenFallback && !sameListenSettings(settings, this.#listenFallback.failed))
      this.clearListenFallback();
  }
}
