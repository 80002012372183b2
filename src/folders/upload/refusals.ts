import type { Refusal } from '../../auth/internal.js';

export const NO_SUCH_FOLDER: Refusal = {
  status: 404,
  code: 'not_found',
  message: 'No such folder is shared. Send the file to one that is there.',
};

export const FOLDER_NAME_TAKEN: Refusal = {
  ...NO_SUCH_FOLDER,
  message: 'A folder cannot be made under that name, because something else has it. Rename the folder.',
};

export const NO_SUCH_UPLOAD: Refusal = {
  status: 404,
  code: 'not_found',
  message: 'This upload has expired or was cancelled. Send the file again.',
};

export const MAY_NOT_UPLOAD: Refusal = {
  status: 403,
  code: 'uploads_not_allowed',
  message: 'This link is for looking only. Ask the owner of the computer for one that can add files.',
};

export const UPLOADS_ONLY: Refusal = {
  status: 403,
  code: 'uploads_only',
  message: 'This link is for adding files only. It does not show what is in the folder.',
};

/** For an upload-only guest, to whom the share cannot be described as readable. */
export const UPLOADS_OFF: Refusal = {
  ...MAY_NOT_UPLOAD,
  message:
    'This folder is not taking files at the moment. Ask the owner of the computer to switch uploads on.',
};

export const TOO_MANY_UNFINISHED: Refusal = {
  status: 503,
  code: 'busy',
  message: 'This device has too many unfinished uploads. Finish or cancel some, then try again.',
  headers: { 'retry-after': '5' },
};

export function badUpload(message: string): Refusal {
  return { status: 400, code: 'bad_request', message };
}

/** Carries a refusal out of the steps of an upload. `UploadRouter` sends it. */
export class UploadRefusedError extends Error {
  constructor(readonly refusal: Refusal) {
    super(refusal.message);
  }
}
