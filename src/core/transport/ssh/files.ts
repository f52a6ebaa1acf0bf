import { readFile, stat } from 'node:fs/promises';
import { decodeText } from '../../support/decode-text';
import { LockkeeperError, messageOf, succeeds, systemCodeOf } from '../../support/errors';
import { limits } from '../../support/limits';
import { printable } from '../../support/safe-text';

/** Gives `undefined` only for an absent file: an unreadable one may name a jump host or revoke a key. */
export async function readSshFile(
  path: string,
  maxBytes: number = limits.configurationBytes,
): Promise<string | undefined> {
  try {
    const info = await stat(path);
    if (info.isFIFO()) throw new Error('it is a pipe');
    // /dev/null is the usual way to name no file.
    if (!info.isFile()) return '';
    if (info.size > maxBytes) throw new Error('it is too large');
    const bytes = await readFile(path);
    checkLines(bytes);
    return decodeText(bytes);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemCodeOf(error) ?? '')) return undefined;
    throw new LockkeeperError(
      'bad-configuration',
      printable(`${path} could not be read (${messageOf(error)}). Check the file.`),
    );
  }
}

/** Before decoding, because millions of short lines cost many times their size. */
function checkLines(bytes: Buffer): void {
  const [CR, LF] = [0x0d, 0x0a];
  for (let at = 0, start = 0, lines = 0; at < bytes.length; at++) {
    if (at - start > limits.sshLineBytes) throw new Error(`line ${lines + 1} is too long`);
    if (bytes[at] !== LF && (bytes[at] !== CR || bytes[at + 1] === LF)) continue;
    if (++lines > limits.sshFileLines) throw new Error('it has too many lines');
    start = at + 1;
  }
}

export function exists(path: string): Promise<boolean> {
  return succeeds(stat(path));
}
