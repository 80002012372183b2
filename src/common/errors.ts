/** A failure that is shown to the user. The message names the cause and the next step, and no secret. */
export class PorchlightError extends Error {
  override readonly name = 'PorchlightError';

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export interface Problem {
  code: string;
  message: string;
}

export interface Warning extends Problem {
  /** Something does not work until the user acts. The tray's icon shows these. */
  urgent: boolean;
}

export function createWarning(code: string, message: string, urgent = false): Warning {
  return { code, message, urgent };
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function toProblem(error: unknown): Problem {
  return {
    code: errorCode(error) ?? 'failed',
    message: error instanceof Error ? error.message : String(error),
  };
}

export function ignore(): void {
  // For errors that are handled elsewhere: a socket or stream that fails also emits `close`.
}
