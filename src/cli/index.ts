import { Command, CommanderError } from 'commander';
import { version } from '../../package.json';
import { errorCode, ignore, toProblem } from '../common/index.js';
import { addAccessCommands } from './access.js';
import { addCertCommands } from './cert.js';
import { addDiscover } from './discover.js';
import { addGeneralCommands } from './general.js';
import { addGuestCommands } from './guest.js';
import { addLogsCommand } from './logs.js';
import { addMessageCommands } from './messages.js';
import { addOpenCommand } from './open.js';
import { print, printJson } from './output.js';
import { addEnrollCommand } from './remote.js';
import { addServeCommand } from './serve.js';
import { addShare } from './share.js';
import { addTrustCommands } from './trust.js';

const FAILURE = 1;
const WRONG_USAGE = 2;

/** What was given to an unknown flag may be a secret, as in `--password=…`. */
function redactOptionValues(text: string): string {
  return text.replace(/(unknown option '[^=]*)=.*'/s, "$1'");
}

function usageMessage({ code, message }: CommanderError): string {
  return code === 'commander.help'
    ? 'A command is missing. Add --help to see them.'
    : redactOptionValues(message);
}

const program = new Command('porchlight')
  .description("Open this computer's web apps and folders on your phone, over HTTPS.")
  .version(version)
  .option(
    '--home <folder>',
    "where Porchlight keeps its files (default: $PORCHLIGHT_HOME, else the user's configuration folder)",
  )
  .option('--json', 'print one JSON value')
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({
    writeErr: (text) => print(redactOptionValues(text).trimEnd().split('\n'), process.stderr),
  })
  .showHelpAfterError('Add --help to see what this command takes.')
  .exitOverride();

for (const add of [
  addServeCommand,
  addOpenCommand,
  addGeneralCommands,
  addDiscover,
  addShare,
  addLogsCommand,
  addMessageCommands,
  addAccessCommands,
  addGuestCommands,
  addCertCommands,
  addEnrollCommand,
  addTrustCommands,
])
  add(program);

function fail(error: unknown): void {
  const isCommander = error instanceof CommanderError;
  if (isCommander && error.exitCode === 0) return;
  const { code, message } = isCommander ? { code: 'usage', message: usageMessage(error) } : toProblem(error);
  if (!isCommander) print([`porchlight: ${message}`], process.stderr);
  if (process.argv.includes('--json'))
    printJson({ error: code === 'usage' ? 'usage' : 'failure', code, message });
  process.exitCode = code === 'usage' ? WRONG_USAGE : FAILURE;
}

process.stderr.on('error', ignore);
process.stdout.on('error', (error) => {
  // A reader such as `head` may leave early. That must not stop a server.
  if (errorCode(error) === 'EPIPE') return;
  const advice = 'Any change was made. If the output held a new token, rotate it again.';
  print([`porchlight: Cannot write the output (${String(errorCode(error))}). ${advice}`], process.stderr);
  process.exitCode = FAILURE;
});

program.parseAsync().catch(fail);
