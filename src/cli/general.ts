import type { Command } from 'commander';
import { PorchlightError } from '../common/index.js';
import { CONFIG_KEYS } from '../store/index.js';
import { type CliContext, getContext } from './context.js';
import { print, printJson, printPairing, formatTable, formatToken } from './output.js';
import { confirm } from './prompt.js';

async function status({ call, show }: CliContext): Promise<void> {
  const state = await call('state', {});
  const { url = null, keyStore = null, certificate } = state;
  const { fingerprint = null, pin = null, rootFingerprint } = certificate ?? {};
  const running = state.phase === 'on';
  const warnings = [...(state.problem ? [state.problem] : []), ...state.warnings].map(
    ({ message }) => message,
  );
  show({ running, url, fingerprint, rootFingerprint, pin, keyStore, warnings }, [
    ...formatTable([
      ['Server', running ? `on at ${String(url)}` : 'off'],
      ['Fingerprint', certificate?.fingerprint],
      ['Root fingerprint', rootFingerprint],
      ['Pin', certificate?.pin],
      ['Key store', state.keyStore],
      ['Shares', String(state.shares.length)],
      ['Devices', String(state.devices.length)],
    ]),
    ...warnings.map((message) => `Warning: ${message}`),
  ]);
}

async function pair({ call, isJson }: CliContext, flags: { share?: string }): Promise<void> {
  const pairing = await call('pair', flags);
  if (isJson) printJson(pairing);
  else await printPairing(pairing);
}

async function config({ call, show }: CliContext, key?: string, value?: string): Promise<void> {
  const known = CONFIG_KEYS.find((name) => name === key);
  if (key !== undefined && !known) {
    throw new PorchlightError(
      'usage',
      `"${key}" is not a setting. The settings are: ${CONFIG_KEYS.join(', ')}.`,
    );
  }
  if (known && value !== undefined) {
    const { settings, isOverridden } = await call('config.set', { key: known, value });
    show(settings, [`${known} is now ${String(settings[known])}.`]);
    if (isOverridden) print([`The running server keeps its --${known} flag until it stops.`], process.stderr);
    return;
  }
  const settings = await call('config.get', {});
  show(
    settings,
    known
      ? [String(settings[known])]
      : formatTable(CONFIG_KEYS.map((name) => [name, String(settings[name])])),
  );
}

async function doctor({ call, show }: CliContext): Promise<void> {
  const result = await call('doctor', {});
  const rows = result.checks.flatMap(({ check, status, message, command }) => [
    [check, status, message],
    ['', '', command && `  ${command}`],
  ]);
  show(result, formatTable(rows));
  if (!result.ok) process.exitCode = 1;
}

async function reset({ call, show }: CliContext, isConfirmed: boolean): Promise<void> {
  const effect =
    'A reset makes a new key and certificate, signs every device out, and removes the guest links, the API token, the password and trusted mode. Shares stay.';
  if (!isConfirmed) {
    if (!process.stdin.isTTY) throw new PorchlightError('usage', `${effect} Add --yes to go ahead.`);
    await confirm(effect);
  }
  const result = await call('reset', {});
  show(result, [
    'Porchlight has a new identity. Pair your devices again.',
    ...(result.token ? formatToken(result.token) : ['The next start shows a new API token.']),
  ]);
}

export function addGeneralCommands(program: Command): void {
  program
    .command('status')
    .description('show whether the server is on, and any warnings')
    .action(() => status(getContext(program)));
  program
    .command('pair')
    .description('make a new pairing link, which replaces the last')
    .option('--share <name>', 'land in this share once paired')
    .action((flags: { share?: string }) => pair(getContext(program), flags));
  program
    .command('config')
    .description('show or change the settings')
    .argument('[key]', CONFIG_KEYS.join(', '))
    .argument('[value]')
    .action((key?: string, value?: string) => config(getContext(program), key, value));
  program
    .command('doctor')
    .description('find out why a device cannot connect')
    .action(() => doctor(getContext(program)));
  program
    .command('reset')
    .description('start over with a new identity; shares and settings stay')
    .option('--yes', 'do not ask first')
    .action(({ yes = false }: { yes?: boolean }) => reset(getContext(program), yes));
}
