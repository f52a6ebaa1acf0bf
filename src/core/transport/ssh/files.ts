import { readFile, stat } from 'node:fs/promises';
import { LockkeeperError, messageOf, systemCodeOf } from '../../errors';
import { limits } from '../../limits';
import { decodeText } from '../../support/decode-text';
import { printable } from '../../support/safe-text';

/** Gives `undefined` only for an absent file: an unreadable one may name a jump host or revoke a key. */
export async function readSshFile(
  path: string,
  maxBytes: number = limits.configurationBytes,
): Promise<string | undefined> {
  try {
    const info = await stat(path);
    // /dev/null is the usual way to name no file.
    if (!info.isFile()) return '';
    if (info.size > maxBytes) throw new Error('it is too large');
    return decodeText(await readFile(path));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) return undefined;
    throw new LockkeeperError(
      'bad-configuration',
      printable(`${path} could not be read (${messageOf(error)}). Check the file.`),
    );
  }
}

export function exists(path: string): Promise<boolean> {
  return stat(path).then(
    () => true,
    () => false,
  );
}
