import type { Command } from 'commander';
import type { InvitationView } from '../access/index.js';
import { type CliContext, getContext } from './context.js';
import { formatLocalTime, print, printJson, printQrCode, formatTable, shellQuote } from './output.js';

interface InviteFlags {
  for?: string;
  uploads?: boolean;
  uploadsOnly?: boolean;
}

const STATUS_TEXT: Record<InvitationView['status'], string> = {
  open: 'open',
  off: 'paused while Porchlight is off',
  moved: 'broken: the port has changed',
};

function formatGuestLinks(invitations: InvitationView[]): string[] {
  if (invitations.length === 0) return ['No guest link is open. Try: porchlight guest add NAME'];
  return formatTable([
    ['ID', 'SHARE', 'UNTIL', 'UPLOADS', 'GUESTS', 'STATE'],
    ...invitations.map(({ id, share, expiresAt, uploads, uploadsOnly, devices, status }) => [
      id,
      share,
      formatLocalTime(expiresAt),
      uploadsOnly ? 'only' : uploads ? 'yes' : 'no',
      String(devices.length),
      STATUS_TEXT[status],
    ]),
  ]);
}

async function invite({ call, isJson }: CliContext, name: string, flags: InviteFlags): Promise<void> {
  const invitation = await call('guest.add', { ...flags, share: name });
  const { id, link, expiresAt, uploadsOnly, notes = [] } = invitation;
  if (isJson) {
    printJson(invitation);
  } else {
    await printQrCode(link);
    const action = uploadsOnly ? 'add files to' : 'open';
    print([
      '',
      `Anyone on your network with this link can ${action} "${invitation.share}" until ${formatLocalTime(expiresAt)}:`,
      '',
      `  ${link}`,
      '',
      `It is shown only this once. To end it sooner, run: porchlight guest revoke ${id}`,
    ]);
  }
  const share = (await call('state', {})).shares.find((other) => other.name === invitation.share);
  const warnings = notes.map(({ code, message }) =>
    code === 'uploads_off'
      ? `${message} Run: porchlight share set ${shellQuote(invitation.share)} --uploads`
      : message,
  );
  if (share?.kind === 'app')
    warnings.unshift(
      'A guest can do all that the app can. If the app shows secrets or runs commands, the guest can too.',
    );
  print(warnings, process.stderr);
}

export function addGuestCommands(program: Command): void {
  const guest = program.command('guest').description('let others open one share for a while');
  guest
    .command('add')
    .description('make a link that opens this share and nothing else')
    .argument('<name>', "the share's name")
    .option('--for <time>', 'how long it lasts, from 5m to 7d (default: 1h)')
    .option('--uploads', 'let its guests add files, if the folder takes them')
    .option('--uploads-only', 'let its guests add files, and see nothing of what is in the folder')
    .action((name: string, flags: InviteFlags) => invite(getContext(program), name, flags));
  const showAll = (list: InvitationView[]): void => getContext(program).show(list, formatGuestLinks(list));
  guest
    .command('list')
    .description('list the guest links that have not ended')
    .action(async () => showAll(await getContext(program).call('guest.list', {})));
  guest
    .command('revoke')
    .description("end a link, and close its guests' connections")
    .argument('<id>')
    .action(async (id: string) => showAll(await getContext(program).call('guest.revoke', { id })));
}
