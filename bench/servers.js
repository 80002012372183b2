// The servers under test run on one core. The load and the upstream share the other.
import { randomBytes } from 'node:crypto';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../test/support/instance.js';
import { freePort, isPortOpen, launch, output, ROOT, tempDir, until, which } from '../test/support/tools.js';
import { percentile } from './report.js';

export const SERVER_CORE = ['taskset', '-c', '0'];
export const LOAD_CORE = ['taskset', '-c', '1'];

async function start([program, ...args], port, options) {
  const child = launch(program, args, options);
  await until(
    () => isPortOpen(port),
    () => `${args.join(' ')}: ${child.err}`,
  );
}

export function startNginx(core, port, http) {
  const folder = tempDir();
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${folder};`,
  );
  const config = `daemon off; master_process off; pid ${folder}/pid; events { worker_connections 4096; }
    http { access_log off; keepalive_requests 100000000; sendfile on; ${paths.join(' ')} ${http} }`;
  writeFileSync(join(folder, 'conf'), config);
  return start([...core, which('nginx'), '-e', 'stderr', '-c', join(folder, 'conf')], port);
}

/** An upstream with `/small` (1 KiB) and `/large` (8 MiB), and one certificate for all the servers. */
export async function startUpstream() {
  const [folder, port] = [tempDir(), await freePort()];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'small'), randomBytes(1024));
  writeFileSync(join(folder, 'large'), randomBytes(8 * 2 ** 20));
  await startNginx(LOAD_CORE, port, `server { listen 127.0.0.1:${port}; root ${folder}; }`);
  const { generateCertificate, saveCertificate } = await import(join(ROOT, 'dist/tls.js'));
  const keys = tempDir();
  const paths = { certPath: join(keys, 'cert.pem'), keyPath: join(keys, 'key.pem') };
  await saveCertificate(await generateCertificate(), paths);
  return { port, ...paths };
}

export async function startPorchlight({ port, certPath, keyPath }, env) {
  const server = await serve({
    wrapper: SERVER_CORE,
    args: ['--tls-cert', certPath, '--tls-key', keyPath],
    env,
  });
  const { url } = await server.share(`127.0.0.1:${port}`);
  const { cookie } = await server.pair();
  return {
    server,
    byCookie: { url, header: `cookie: ${cookie}` },
    byToken: { url, header: `authorization: Bearer ${server.token}` },
  };
}

export async function startCaddy({ port: upstream, certPath, keyPath }) {
  const [folder, port] = [tempDir(), await freePort()];
  const env = { ...process.env, HOME: folder, XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder };
  const hash = (await output('caddy', ['hash-password', '--plaintext', 'bench'], { env })).trim();
  const config = [
    ...['{', 'admin off', 'auto_https off', 'ocsp_stapling off', 'servers {', 'protocols h1 h2', '}', '}'],
    ...[
      `https://:${port} {`,
      'bind 127.0.0.1',
      `tls ${certPath} ${keyPath}`,
      'basicauth {',
      `bench ${hash}`,
      '}',
    ],
    ...[`reverse_proxy 127.0.0.1:${upstream}`, '}'],
  ];
  writeFileSync(join(folder, 'Caddyfile'), config.join('\n'));
  await start([...SERVER_CORE, 'caddy', 'run', '--config', join(folder, 'Caddyfile')], port, { env });
  const target = { url: `https://127.0.0.1:${port}`, header: `authorization: Basic ${btoa('bench:bench')}` };
  // Caddy runs bcrypt for the first request and caches the result.
  await output('curl', [
    '-sf',
    '--noproxy',
    '*',
    '--cacert',
    certPath,
    '-H',
    target.header,
    '-o',
    '/dev/null',
    `${target.url}/small`,
  ]);
  return target;
}

export async function startNginxProxy({ port: upstream, certPath, keyPath }) {
  const port = await freePort();
  const http = `upstream app { server 127.0.0.1:${upstream}; keepalive 128; keepalive_requests 100000000; }
    server { listen 127.0.0.1:${port} ssl http2; ssl_protocols TLSv1.3; ssl_certificate ${certPath}; ssl_certificate_key ${keyPath};
    location / { proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_max_temp_file_size 0; } }`;
  await startNginx(SERVER_CORE, port, http);
  return { url: `https://127.0.0.1:${port}`, header: 'x-none: 1' };
}

export const WORKLOADS = {
  '1 KiB, HTTP/1.1': { path: '/small', tool: wrk, flags: ['-c', '32'] },
  '1 KiB, HTTP/2': { path: '/small', tool: h2load, flags: ['-c', '4', '-m', '8'] },
  '8 MiB, HTTP/1.1': { path: '/large', tool: wrk, flags: ['-c', '4'] },
  '8 MiB, HTTP/2': { path: '/large', tool: h2load, flags: ['-c', '4'] },
};

function onLoadCore(...command) {
  return output(LOAD_CORE[0], [...LOAD_CORE.slice(1), ...command]);
}

async function wrk(args, seconds) {
  const summary = await onLoadCore('wrk', '-t', '1', '-d', seconds, '--latency', ...args);
  if (/Non-2xx|Socket errors/.test(summary)) throw new Error(summary);
  const [, amount, unit] = /99%\s+([\d.]+)(\w+)/.exec(summary);
  return {
    rate: Number(/Requests\/sec:\s+(\S+)/.exec(summary)[1]),
    p99: amount * { us: 0.001, ms: 1, s: 1000 }[unit],
  };
}

async function h2load(args, seconds) {
  const log = join(tempDir(), 'log');
  const summary = await onLoadCore('h2load', '-D', seconds, `--log-file=${log}`, ...args);
  const rows = readFileSync(log, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split('\t'));
  if (!summary.includes(' 0 failed, 0 errored') || rows.some(([, status]) => status !== '200'))
    throw new Error(summary);
  const p99 = percentile(
    rows.map(([, , microseconds]) => microseconds / 1000),
    0.99,
  );
  return { rate: Number(/([\d.]+) req\/s/.exec(summary)[1]), p99 };
}

/** Returns `{rate, p99}`. Throws if any request failed or was refused. */
export function runLoad({ url, header }, { path, tool, flags }, seconds) {
  return tool([...flags, '-H', header, url + path], String(seconds));
}
