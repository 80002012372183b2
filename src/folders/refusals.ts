import type { Refusal } from '../auth/internal.js';
import { errorCode } from '../common/index.js';

export const NOT_FOUND: Refusal = {
  status: 404,
  code: 'not_found',
  message: 'No such file is shared. Check the address.',
};

const NO_SUCH_FOLDER: Refusal = {
  ...NOT_FOUND,
  message: 'No such folder is shared. Send the file to one that is there.',
};

export const READ_ONLY: Refusal = {
  status: 405,
  code: 'read_only',
  message: 'This share can only be read. To add files, have uploads switched on for it at the computer.',
  headers: { allow: 'GET, HEAD' },
};

export const APPEND_ONLY: Refusal = {
  ...READ_ONLY,
  message: 'Files can be read and added here, never changed or removed. Use GET, HEAD or PUT.',
  headers: { allow: 'GET, HEAD, PUT' },
};

export const DISK_FULL: Refusal = {
  status: 507,
  code: 'no_room',
  message: "There is not enough room on the computer's disk. Free some space there, then try again.",
};

const UNREADABLE: Refusal = {
  status: 403,
  code: 'unreadable',
  message: 'Porchlight is not allowed to read this. Check its permissions on the computer.',
};

const UNWRITABLE: Refusal = {
  status: 403,
  code: 'unwritable',
  message: 'Porchlight is not allowed to write in this folder. Check its permissions on the computer.',
};

const FOLDER_GONE: Refusal = {
  status: 404,
  code: 'folder_gone',
  message:
    'What was shared is not there, or its disk is gone. On the computer, connect the drive or share it again.',
};

const DISK_TIMEOUT: Refusal = {
  status: 504,
  code: 'not_answering',
  message: 'The disk that holds this is not answering. Wait a moment, or check the drive at the computer.',
};

const DISK_FAILED: Refusal = {
  status: 502,
  code: 'disk_failed',
  message: 'The disk that holds this gave an error. Check the drive at the computer.',
};

const OUT_OF_RESOURCES: Refusal = {
  status: 503,
  code: 'busy',
  message: 'The computer has too many files open, or too little memory. Try again in a moment.',
  headers: { 'retry-after': '2' },
};

const HIDDEN_NAMES_UNKNOWN: Refusal = {
  ...UNREADABLE,
  message:
    'Porchlight cannot tell which files in this folder are hidden, so it serves none. On the computer, check that its .hidden file can be read.',
};

const STORED_FILE_UNUSABLE: Refusal = {
  ...UNREADABLE,
  message:
    'Porchlight cannot read one of its own files, so it does not serve this folder. On the computer, see its warning.',
};

// These two abort a response that has begun, so only the owner sees their messages.

export const ZIP_TOO_LARGE: Refusal = {
  status: 503,
  code: 'zip_too_large',
  message: 'The zip was aborted because it has too many files. Download its subfolders one at a time.',
};

const FILE_SHRANK: Refusal = {
  status: 502,
  code: 'file_changed',
  message: 'The download was aborted because a file shrank while it was being sent. Download it again.',
};

const READ_ERRORS: Partial<Record<string, Refusal>> = {
  EACCES: UNREADABLE,
  EPERM: UNREADABLE,
  ENOENT: NOT_FOUND,
  ENOTDIR: NOT_FOUND,
  ELOOP: NOT_FOUND,
  ENAMETOOLONG: {
    ...UNREADABLE,
    message: "This folder's path is too long to read. Move it on the computer.",
  },
  EBUSY: { ...UNREADABLE, message: 'Another program has locked this file. Close it on the computer.' },
  EIO: DISK_FAILED,
  EMFILE: OUT_OF_RESOURCES,
  ENFILE: OUT_OF_RESOURCES,
  ENOMEM: OUT_OF_RESOURCES,
  EAGAIN: OUT_OF_RESOURCES,
  ENOTCONN: FOLDER_GONE,
  ESTALE: FOLDER_GONE,
  ENODEV: FOLDER_GONE,
  folder_gone: FOLDER_GONE,
  private_folder: NOT_FOUND,
  not_answering: DISK_TIMEOUT,
  hidden_names_unknown: HIDDEN_NAMES_UNKNOWN,
  damaged_file: STORED_FILE_UNUSABLE,
  newer_format: STORED_FILE_UNUSABLE,
  file_shrank: FILE_SHRANK,
  zip_too_large: ZIP_TOO_LARGE,
};

const WRITE_ERRORS: Partial<Record<string, Refusal>> = {
  ...READ_ERRORS,
  EACCES: UNWRITABLE,
  EPERM: UNWRITABLE,
  EROFS: { ...UNWRITABLE, message: 'The disk that holds this folder is read-only. Choose another folder.' },
  ENOENT: NO_SUCH_FOLDER,
  ENOSPC: DISK_FULL,
  EDQUOT: DISK_FULL,
  EFBIG: {
    status: 413,
    code: 'body_too_large',
    message: 'That disk cannot hold so large a file. Choose another.',
  },
  ENAMETOOLONG: {
    status: 400,
    code: 'bad_request',
    message: 'That disk cannot hold so long a name. Shorten it.',
  },
  not_saved: {
    ...DISK_FULL,
    message: 'Porchlight cannot save its own files on the computer. Check the free space there.',
  },
};

/** Maps a file system error to the refusal that a device gets. Rethrows any other error. */
export function refusalForError(error: unknown, method: string): Refusal {
  const known = (method === 'GET' || method === 'HEAD' ? READ_ERRORS : WRITE_ERRORS)[errorCode(error) ?? ''];
  if (known) return known;
  throw error;
}
