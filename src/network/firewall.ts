import { existsSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';

interface FirewallAdvice {
  message: string;
  /** For the user to run. Porchlight never changes a firewall itself. */
  command?: string;
}

export type FirewallKind = 'windows' | 'macos' | 'ufw' | 'firewalld' | 'unknown';

function isUfwOn(): boolean {
  try {
    return /^ENABLED=yes/m.test(readFileSync('/etc/ufw/ufw.conf', 'utf8'));
  } catch {
    // The file is world-readable wherever ufw is installed.
    return false;
  }
}

/** Detects only which firewall is active, because reading its rules requires an administrator. */
export function detectFirewall(): FirewallKind {
  if (process.platform === 'win32') return 'windows';
  if (process.platform === 'darwin') return 'macos';
  if (isUfwOn()) return 'ufw';
  return existsSync('/run/firewalld') ? 'firewalld' : 'unknown';
}

/** Dismissing the Windows firewall prompt creates a block rule, which overrides every allow rule. */
function unblockCommand(program: string): string {
  const quoted = `'${program.replace(/['\u2018-\u201b]/g, '$&$&')}'`;
  return [
    `Get-NetFirewallApplicationFilter | Where-Object Program -eq ${quoted}`,
    'Get-NetFirewallRule',
    "Where-Object { $_.Action -eq 'Block' -and $_.Direction -eq 'Inbound' -and $_.Profile -match 'Private|Any' }",
    'Disable-NetFirewallRule',
  ].join(' | ');
}

export function firewallAdvice(
  firewall: FirewallKind,
  ports: number[],
  program = process.execPath,
): FirewallAdvice {
  const list = ports.join(',');
  switch (firewall) {
    case 'windows':
      return {
        message:
          'In Windows, mark this network as private. A rule that blocks this program overrides one that allows its ports. To disable the first and add the second, run in PowerShell as administrator:',
        command: `${unblockCommand(program)}; netsh --% advfirewall firewall add rule name=Porchlight dir=in action=allow protocol=TCP localport=${list} profile=private`,
      };
    case 'macos':
      return {
        // Accepting connections needs no Local Network permission. Unpackaged, the list shows Electron or node.
        message: `In System Settings, under Network > Firewall > Options, allow incoming connections for ${basename(program)} (${program}).`,
      };
    case 'firewalld': {
      const flags = ports.map((port) => `--add-port=${port}/tcp`).join(' ');
      return {
        message: 'firewalld is on. To open the ports, run:',
        command: `sudo firewall-cmd --permanent ${flags} && sudo firewall-cmd --reload`,
      };
    }
    case 'ufw':
      return { message: 'ufw is on. To open the ports, run:', command: `sudo ufw allow ${list}/tcp` };
    case 'unknown':
      return {
        message: `Neither ufw nor firewalld is on. If you use another firewall, allow incoming TCP on ${ports.join(', ')}.`,
      };
  }
}
