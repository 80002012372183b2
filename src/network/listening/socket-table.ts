import { execFile } from 'node:child_process';

/** The program behind a listening socket, as far as the system tells. */
export interface ListeningProgram {
  /** The executable's name. */
  command: string;
  /** Where it runs. */
  folder?: string;
  /** Only to recognise a framework by. It may hold secrets, so it never leaves this folder. */
  commandLine?: string;
}

/** One row of the system's table of listening TCP sockets. */
export interface ListeningSocket {
  address: string;
  port: number;
  /** `system` is root or a service's account, which is also who has a container's published ports. */
  owner: 'user' | 'system';
  program?: ListeningProgram;
}

const TOOL_TIMEOUT_MS = 10_000;

/** What one of the system's own tools prints. `lsof` exits with 1 when it finds nothing, which is no failure. */
export function runSystemTool(path: string, args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(
      path,
      args,
      { timeout: TOOL_TIMEOUT_MS, maxBuffer: 2 ** 24, windowsHide: true },
      (error, stdout, stderr) => {
        if (error && !stdout && (error.code !== 1 || stderr))
          reject(Object.assign(new Error(error.message), { code: error.code }));
        else resolve(stdout);
      },
    );
  });
}
