import { stat } from 'node:fs/promises';
import { readLocalFile } from '../machine/files';
import { decodeText } from '../support/decode-text';
import { hasCode, messageOf } from '../support/errors';
import { limits } from '../support/limits';

export interface CredentialFile {
  readonly path: string;
  readonly exists: boolean;
  /** Empty if it is absent or could not be read. */
  readonly text: string;
  readonly failure?: string;
  /** Its permission bits. Absent where the system has none. */
  readonly mode?: number;
  readonly ownedByOther?: boolean;
}

/** Reads afresh each time, so that an edit takes effect at once. It never throws. */
export async function readCredentialFile(path: string): Promise<CredentialFile> {
  try {
    const text = decodeText(await readLocalFile(path, limits.configurationBytes));
    if (text.slice(0, 2).includes('\0'))
      return {
        path,
        exists: true,
        text: '',
        failure: `${path} starts with NULs, as after a crash or in UTF-16 without its mark. Save it as UTF-8.`,
      };
    if (!process.getuid) return { path, exists: true, text };
    const { mode, uid } = await stat(path);
    return { path, exists: true, text, mode: mode & 0o777, ownedByOther: uid !== process.getuid() };
  } catch (error) {
    return hasCode(error, 'not-found')
      ? { path, exists: false, text: '' }
      : { path, exists: true, text: '', failure: messageOf(error) };
  }
}
