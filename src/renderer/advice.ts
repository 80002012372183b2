// The service's messages are shared with the CLI, so they name commands and input fields. A packaged app has no
// command line, so the panel names its own control instead, and links to the view that has it.
import type { PanelViewName } from './routes.js';

export interface PanelAdvice {
  text: string;
  /** The view in which the advice can be followed. */
  view?: PanelViewName;
}

/** For each command that a message may quote: the control that does the same, and its view. */
const CONTROLS: [command: string, control: string, view?: PanelViewName][] = [
  ['cert reissue', '"Reissue" under Certificate', 'Certificate'],
  ['config listen all', '"Listen on every network" under Settings', 'Settings'],
  ['config keyStore file', '"Keep the key in a file" under Settings', 'Settings'],
  ['config keyStore', '"Move it to the keychain" under Settings', 'Settings'],
  ['reset', '"Reset" under Settings', 'Settings'],
  ['trust on', '"Trusted mode" under Settings', 'Settings'],
  ['devices list', 'Devices', 'Devices'],
  ['guest list', "Guests on the share's page"],
  ['share list', 'the list on Home', 'Home'],
];

const FIELDS = new Map(
  Object.entries({
    name: 'The name',
    newName: 'The name',
    username: 'The username',
    password: 'The password',
    target: 'The port or address',
    port: 'The port',
    with: 'The list of ports',
    host: 'The host name',
    text: 'The text',
  }),
);

const ALTERNATIVE_COMMAND = /, or (?:run|with) "porchlight [^"]{1,200}"/g;
const QUOTED_COMMAND = /(?:\b([Rr])un |( \())?"porchlight ([^"]{1,200})"\)?/g;
const QUOTED_FIELD = /^"(\w+)"(?= (?:must|is not valid|is missing))/;

/** Rewrites a message of the service so that it can be followed in the panel. */
export function toPanelAdvice(message: string): PanelAdvice {
  let view: PanelViewName | undefined;
  const replaceCommand = (match: string, initial = '', parenthesis = '', command = ''): string => {
    const entry = CONTROLS.find(([prefix]) => command.startsWith(prefix));
    if (!entry) return match;
    view ??= entry[2];
    if (parenthesis) return '';
    return `${{ R: 'Choose ', r: 'choose ' }[initial] ?? ''}${entry[1]}`;
  };
  const text = message
    .replace(ALTERNATIVE_COMMAND, '')
    .replace(QUOTED_COMMAND, replaceCommand)
    .replace(QUOTED_FIELD, (match, field: string) => FIELDS.get(field) ?? match);
  return { text, view };
}
