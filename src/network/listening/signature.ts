// Recognizes a server again after it has restarted, whichever port it was given.
import { createHash } from 'node:crypto';
import { sanitizeName } from '../../common/index.js';
import type { DetectedFramework } from './classify.js';
import type { ListeningProgram } from './socket-table.js';

export interface ServerSignature {
  /** A framework such as `Vite`, or else the runtime, such as `node`. */
  kind: string;
  /** A digest of the arguments that say what the program runs, such as its script. Empty if there are none. */
  entry: string;
}

/** Enough to tell a project's programs apart, and too short to reveal an argument that is a secret. */
const DIGEST_LENGTH = 6;

/** Options that change how a server runs, but not which app it is. */
const NEUTRAL_OPTION =
  /^--?(?:p|port|h|host|hostname|b|bind|listen|addr|address|u|o|open|watch|reload|debug|verbose|inspect[\w-]*|enable-source-maps|trace-warnings|no-warnings)$/i;
/** The options of known dev servers whose value selects the app. Their other options are all neutral. */
const SELECTING_OPTION = /^--?(?:c|config|app|app-dir|d|directory|t|root|project)$/;
const DEFAULT_SUBCOMMAND = /^(?:dev|serve|server|s|start|run|runserver)$/;
const SCRIPT = /\.(?:[cm]?[jt]sx?|py|rb|ru|php|jar|dll)$|^[\w.]+:[a-z_]\w*$/i;
/** Ports, addresses and versions, and the bracketed status that some servers put in their process title. */
const NOT_AN_ENTRY = /^[^a-z]*$|^[([]|^(?:\w+:\/\/)?localhost\b|^\w+:\/\/[\d[]/i;

/** Splits at spaces outside double quotes. Paths inside the project become relative. */
function splitArguments({ commandLine = '', folder, executable }: ListeningProgram): string[] {
  let line =
    executable && commandLine.startsWith(executable)
      ? `-${commandLine.slice(executable.length)}`
      : commandLine;
  if (folder) line = line.replaceAll(`${folder}/`, '').replaceAll(`${folder}\\`, '');
  const [, ...words] = line.match(/"[^"]*"|[^\s"]+/g) ?? [];
  return words.map((word) => word.replaceAll('"', '').replaceAll('\\', '/').replace(/^\.\//, ''));
}

/** A tool is the same whether it is started through `node_modules/.bin` or from its package. */
function normalize(word: string): string {
  const packagePath = word.split('node_modules/').at(-1) ?? word;
  const name =
    packagePath === word ? word : (packagePath.replace(/^\.bin\/(?:\.\.\/)?/, '').split('/')[0] ?? '');
  // A port may be part of a longer argument.
  return name.replace(/\d{2,}/g, '').replace(/\.[cm]?js$/, '');
}

function entryArguments(program: ListeningProgram, framework: DetectedFramework | undefined): string[] {
  const words = splitArguments(program);
  const isKnownServer = framework?.isCertain ?? false;
  const isRelevant = (option: string): boolean =>
    isKnownServer ? SELECTING_OPTION.test(option) : !NEUTRAL_OPTION.test(option);
  return words.flatMap((word, index) => {
    const previous = words[index - 1] ?? '';
    if (word.startsWith('-')) {
      const [option = '', value] = word.split('=', 2);
      if (!isRelevant(option)) return [];
      return isKnownServer ? (value ?? []) : [option, value ?? []].flat();
    }
    const ownNameAt = framework?.pattern?.exec(`${word} ${words[index + 1] ?? ''}`)?.index;
    if (ownNameAt !== undefined && ownNameAt < word.length) return [];
    if (NOT_AN_ENTRY.test(word) || (isKnownServer && DEFAULT_SUBCOMMAND.test(word))) return [];
    // An unknown option may or may not take a value. A script is never such a value.
    const isNeutralValue = isKnownServer && /^-[^=]+$/.test(previous) && !isRelevant(previous);
    return isNeutralValue && !SCRIPT.test(word) ? [] : [word];
  });
}

export function signatureOf(
  program: ListeningProgram,
  framework: DetectedFramework | undefined,
): ServerSignature {
  const runtime = /^(?:node|python|ruby|php)/i.exec(program.command)?.[0].toLowerCase();
  const words = entryArguments(program, framework).map(normalize);
  const digest = createHash('sha256').update(JSON.stringify(words)).digest('hex');
  return {
    kind: framework?.isCertain ? framework.label : (runtime ?? sanitizeName(program.command)),
    entry: words.length > 0 ? digest.slice(0, DIGEST_LENGTH) : '',
  };
}
