import type { Command } from 'commander';
import type { InvitationView } from '../access/index.js';
import { type CliContext, getContext } from './context.js';
import { formatLocalTime, print, printJson, printQrCode, formatTable } from './output.js';

function formatGuestLinks(invitations: InvitationView[]): string[] {
  if (invitations.length === 0) return ['No guest link is open. Try: porchlight guest add NAME'];
  return formatTable([
    ['ID', 'SHARE', 'UNTIL', 'UPLOADS', 'GUESTS'],
    ...invitations.map(({ id, share, expiresAt, uploads, devices }) => [
      id,
      share,
      formatLocalTime(expiresAt),
      uploads ? 'yes' : 'no',
      String(devices.length),
    ]),
  ]);
}

async function invite(
  { call, isJson }: CliContext,
  name: string,
  flags: { for?: string; uploads?: boolean },
): Promise<void> {
  const invitation = await call('guest.add', { ...flags, share: name });
  const { id, link, expiresAt, uploads } = invitation;
  if (isJson) {
    printJson(invitation);
  } else {
    await printQrCode(link);
    print([
      '',
      `Anyone on your network with this link can open "${invitation.share}" until ${formatLocalTime(expiresAt)}:`,
      '',
      `  ${link}`,
      '',
      `It is shown only this once. To end it sooner, run: porchlight guest revoke ${id}`,
    ]);
  }
  const share = (await call('state', {})).shares.find((other) => other.name === invitation.share);
  if (share?.kind === 'app') {
    const warning =
      'A guest can do all that the app can. An app that holds a secret or a shell hands that over.';
    print([warning], process.stderr);
  } else if (uploads && !share?.uploads) {
    print(
      ['The folder takes no uploads until you switch them on with "share set --uploads".'],
      process.stderr,
    );
  }
}

export function addGuestCommands(program: Command): void {
  const guest = program.command('guest').description('let others open one share for a while');
  guest
    .command('add')
    .description('make a link that opens this share and nothing else')
    .argument('<name>', "the share's name")
    .option('--for <time>', 'how long it lasts, from 5m to 7d (default: 1h)')
    .option('--uploads', 'let its guests add files, if the folder takes them')
    .action((name: string, flags: { for?: string; uploads?: boolean }) =>
      invite(getContext(program), name, flags),
    );
  const showAll = (list: InvitationView[]): void => getContext(program).show(list, formatGuestLinks(list));
  guest
    .command('list')
    .description('list the guest links that have not ended')
    .action(async () => showAll(await getContext(program).call('guest.list', {})));
  guest
    .command('revoke')
    .description('end a link, and cut what its guests have open')
    .argument('<id>')
    .action(async (id: string) => showAll(await getContext(program).call('guest.revoke', { id })));
}
