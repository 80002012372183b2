import { execFile } from 'node:child_process';

/** The process that owns a listening socket, as far as the system reports it. */
export interface ListeningProgram {
  /** The executable's name. */
  command: string;
  /** The working directory. */
  folder?: string;
  /** Used only for classification. It may contain secrets, so it is never exposed outside this module's folder. */
  commandLine?: string;
}

/** One row of the system's table of listening TCP sockets. */
export interface ListeningSocket {
  address: string;
  port: number;
  /** `system` is root or a service account, which also owns the published ports of containers. */
  owner: 'user' | 'system';
  program?: ListeningProgram;
}

const TOOL_TIMEOUT_MS = 10_000;

/** Runs a system tool and returns its output. `lsof` exits with 1 when it finds nothing, which is not a failure. */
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
