import { execFile } from 'node:child_process';

/** The process that owns a listening socket, as far as the system reports it. */
export interface ListeningProgram {
  /** The executable's name. */
  command: string;
  /** The executable's path. */
  executable?: string;
  /** The working directory. */
  folder?: string;
  /** Used only for classification. It may contain secrets, so it is never exposed outside this module's folder. */
  commandLine?: string;
  /** The values of HOME and NODE_OPTIONS in its environment. */
  home?: string;
  nodeOptions?: string;
}

/** A longer command line is cut, which bounds the work of classifying it. */
export const MAX_COMMAND_LINE_LENGTH = 4096;

/** One row of the system's table of listening TCP sockets. */
export interface ListeningSocket {
  address: string;
  port: number;
  /** `system` is root or a service account, which also owns the published ports of containers. */
  owner: 'user' | 'system';
  pid?: number;
  program?: ListeningProgram;
  /** Whether the process still has this very socket, where the system can tell that cheaply. */
  isHeld?: () => boolean;
}

export function parsePortNumber(text: string): number | undefined {
  return /^[1-9]\d{0,4}$/.test(text) && Number(text) <= 65_535 ? Number(text) : undefined;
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
        // Output that was cut off by the timeout or the size limit would make running servers look absent.
        const isIncomplete = error?.killed === true || typeof error?.code !== 'number';
        if (error && (isIncomplete || (!stdout && (error.code !== 1 || stderr))))
          reject(Object.assign(new Error(error.message), { code: error.code }));
        else resolve(stdout);
      },
    );
  });
}
