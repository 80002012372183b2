// Checks everything between a phone and a share, in order. It changes nothing and contacts no other computer.
import { isLoopback, toProblem } from '../common/index.js';
import { assertPortFree } from '../http/index.js';
import { dateWarnings } from '../identity/index.js';
import { detectFirewall, firewallAdvice } from '../network/index.js';
import { fileProblems } from './warnings.js';
import type { Components } from './components.js';

export interface DoctorFinding {
  check: 'address' | 'bind' | 'certificate' | 'keychain' | 'shares' | 'firewall' | 'files';
  /** `problem` is known to be broken. `warning` may be the cause, or may be intended. */
  status: 'ok' | 'warning' | 'problem';
  message: string;
  command?: string;
}

type CheckResult = Omit<DoctorFinding, 'check'>;

const ok = (message: string): CheckResult => ({ status: 'ok', message });
const warning = (message: string): CheckResult => ({ status: 'warning', message });
const problem = (message: string): CheckResult => ({ status: 'problem', message });

/** The warnings about the user's own certificate and its files. */
const OWN_CERTIFICATE_WARNINGS = ['certificate_note', 'certificate_kept'];

function checkAddress({ networkState, settings }: Components): CheckResult {
  const { address, network, bound } = networkState;
  const found = network.addresses.find((local) => local.address === address);
  if (networkState.addressing.isBoundAddressMissing)
    return warning(`Links use ${address}, which this computer does not have now.`);
  if (isLoopback(address)) {
    return bound || settings.current.address === address
      ? warning(`Links use ${address}, which only this computer can reach.`)
      : problem('This computer is not on a network. Connect it to the same Wi-Fi as your phone.');
  }
  if (found?.kind === 'virtual' || found?.kind === 'vpn') {
    const kind = found.kind === 'vpn' ? 'a VPN' : 'a virtual adapter';
    return warning(
      `Links use ${address} on ${found.adapter}, ${kind}. If the phone is not on it, choose another address.`,
    );
  }
  return ok(
    `Links use ${address}${found ? ` on ${found.adapter}` : ''}. The phone must be on the same network.`,
  );
}

async function checkBind({
  server: { listeners, outage },
  settings,
  networkState,
}: Components): Promise<CheckResult> {
  const { bound, listenHost } = networkState;
  if (outage) return problem(outage.message);
  if (!listeners) {
    const port = await assertPortFree(listenHost, settings.current.port);
    return warning(`Porchlight is off, and port ${port} is free. Switch it on, or run "porchlight serve".`);
  }
  if (bound && isLoopback(bound)) {
    return {
      ...warning(`It listens on ${bound} only. To let other devices in, run:`),
      command: 'porchlight config listen all',
    };
  }
  return ok(`Listening on port ${listeners.port} of ${bound ?? 'every network'}.`);
}

function checkCertificate({ certificates, networkState, now }: Components): CheckResult {
  const { address, addressing } = networkState;
  const certificate = certificates.current();
  if (!certificate) return ok('There is none yet. The next start makes one.');
  const day = certificate.notAfter.toISOString().slice(0, 10);
  if (certificate.notAfter.getTime() < now())
    return problem(`It expired on ${day}. Renew it, or start Porchlight again.`);
  const early = [...dateWarnings(certificate, now())].find(
    ({ code }) => code === 'certificate_not_yet_valid',
  );
  if (early) return problem(early.message);
  const notes = [...certificates.warnings(certificate)].filter(({ code }) =>
    OWN_CERTIFICATE_WARNINGS.includes(code),
  );
  if (notes.length > 0) return warning(notes.map(({ message }) => message).join(' '));
  if (certificate.names.includes(address)) return ok(`It names ${address}, and is valid until ${day}.`);
  // The address and bind checks report this, and no certificate would fix it.
  if (addressing.isBoundAddressMissing) return ok(`It is valid until ${day}.`);
  if (certificate.authority)
    return warning(`It does not name ${address}. In trusted mode, choose a private address.`);
  if (certificate.source === 'own')
    return warning(`It does not name ${address}. Set "address" to a name that it has.`);
  return { ...warning(`It does not name ${address}. Reissue it:`), command: 'porchlight cert reissue' };
}

async function checkKeychain({ identity, settings, server }: Components): Promise<CheckResult> {
  if (settings.current.ephemeral) return ok('With "ephemeral" on, no key is stored.');
  const record = identity.read();
  if (!record) return ok('There is no key yet. The next start makes one.');
  if (server.phase === 'starting')
    return warning('Porchlight is waiting for the key. If the keychain asks, allow it.');
  await identity.readMasterKey(record);
  return record.keyStore === 'keychain'
    ? ok('The key is in the keychain.')
    : warning('The key is in a file, not in a keychain.');
}

async function checkShares({ shares }: Components): Promise<CheckResult> {
  await shares.probe('owner');
  const all = shares.list();
  if (all.length === 0) return warning('Nothing is shared yet. Share a port or a folder.');
  const messages = all.flatMap(({ name, kind, up, notes = [], problem: closed }) => {
    if (closed) return [`"${name}" is not open. ${closed.message}`];
    if (notes.length > 0) return notes.map(({ message }) => `"${name}": ${message}`);
    return up
      ? []
      : [kind === 'app' ? `"${name}" is not running: start it.` : `The folder of "${name}" is not there.`];
  });
  if (messages.length === 0)
    return ok(all.length === 1 ? 'The share is up.' : `All ${all.length} shares are up.`);
  return (all.some((share) => share.problem) ? problem : warning)(messages.join(' '));
}

function checkFirewall({ server: { listeners }, settings }: Components): CheckResult {
  const { port, shares } = settings.current;
  const advice = firewallAdvice(detectFirewall(), [
    listeners?.port ?? port,
    ...shares.map((share) => share.port),
  ]);
  const visitor = listeners?.connections.lastRemoteAddress;
  // Each share has a port of its own, which may still be closed.
  const seen = visitor
    ? ok(`${visitor} has reached this computer. If only a share fails, check its port.`)
    : warning('No other device has reached this computer yet. Guest Wi-Fi or a firewall may be in the way.');
  return { ...seen, ...advice, message: `${seen.message} ${advice.message}` };
}

function checkFiles(components: Components): CheckResult {
  components.access.listDevices();
  const messages = Array.from(fileProblems(components), ({ message }) => message).join(' ');
  return messages ? problem(messages) : ok(`The files in ${components.home.path} can be read.`);
}

const CHECKS: Record<DoctorFinding['check'], (components: Components) => CheckResult | Promise<CheckResult>> =
  {
    address: checkAddress,
    bind: checkBind,
    certificate: checkCertificate,
    keychain: checkKeychain,
    shares: checkShares,
    firewall: checkFirewall,
    files: checkFiles,
  };

export function runDoctor(components: Components): Promise<DoctorFinding[]> {
  const findings = Object.entries(CHECKS).map(async ([name, run]) => {
    const check = name as DoctorFinding['check'];
    try {
      return { check, ...(await run(components)) };
    } catch (error) {
      return { check, ...problem(toProblem(error).message) };
    }
  });
  return Promise.all(findings);
}
