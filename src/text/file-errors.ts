import { InputError } from './errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file is too large',
  ELOOP: 'too many symbolic links',
  ENAMETOOLONG: 'the name is too long',
};

/** Runs `action`, and turns a refusal by the operating system into a message for the user. */
export function explainingFileErrors<T>(verb: 'read' | 'write', path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    // An abort's code is a number.
    if (typeof code !== 'string' || !code.startsWith('E')) throw error;
    throw new InputError(`cannot ${verb} ${path}: ${CAUSES[code] ?? message}`);
  }
}
