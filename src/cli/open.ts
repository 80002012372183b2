import type { Command } from 'commander';
import type { CommandResult } from '../service/index.js';
import { getContext } from './context.js';
import { print, printJson, printQrCode } from './output.js';

function describe({ share, url, link, shownOn, offeredOn }: CommandResult<'open'>): string[] {
  const scan = link
    ? [
        'Scan the code with your phone to pair it and open the page. The link works once, for ten minutes:',
        '',
        `  ${link}`,
      ]
    : ['Scan the code to open it, or find it at the top of the list of shares.'];
  return [
    '',
    `${share}: ${url}`,
    ...(shownOn.length > 0 ? [`Opened on ${shownOn.join(', ')}.`] : []),
    ...(offeredOn.length > 0 ? [`Offered on ${offeredOn.join(', ')}, where something has been typed.`] : []),
    ...(shownOn.length + offeredOn.length === 0 ? scan : []),
  ];
}

export function addOpenCommand(program: Command): void {
  program
    .command('open')
    .description('show a page on your phone, sharing its app if needed')
    .argument(
      '[target]',
      "a port, a local URL or a share's name (default: the server of the project in this folder)",
    )
    .action(async (target: string | undefined) => {
      const { call, isJson } = getContext(program);
      const opened = await call('open', { target, from: process.cwd() });
      if (isJson) return printJson(opened);
      // The longest URLs do not fit in a QR code. They have still been sent to the devices.
      await printQrCode(opened.link ?? opened.url).catch(() =>
        print(['This address is too long for a QR code.'], process.stderr),
      );
      print(describe(opened));
      const notes = opened.notes?.map(({ message }) => message) ?? [];
      print(
        opened.up ? notes : [`"${opened.share}" is not running. The page loads once it is.`, ...notes],
        process.stderr,
      );
    });
}
