/** Copies `.bzr`. The copy gets its name only once it is whole. */
import { LockkeeperError } from '../../support/errors';
import { formatBytes } from '../../support/format';
import { limits } from '../../support/limits';
import { displayUrl } from '../../support/location';
import { randomName, type Transport } from '../../transport/transport';
import { CONTROL } from '../control-directory';
import { discard } from '../lock-removal';
import { nextFreeName } from './changes';

export interface Backup {
  readonly url: string;
  readonly files: number;
  readonly bytes: number;
  /** What the copy lacks. */
  readonly note?: string;
}

const CHUNK_BYTES = 4 * 1024 * 1024;
/** A copy of our own locks, or of litter, would block whoever restores the backup. */
const INSIDE_LOCK = /^\.bzr\/(branch-lock|(checkout|branch|repository|branches\/.+)\/lock)\/(held|[^/]*\.tmp)$/s;

export async function copyControlDirectory(root: Transport, onProgress?: (stage: string) => void): Promise<Backup> {
  const pending = `backup.bzr.${randomName()}.tmp`;
  const total = { files: 0, bytes: 0 };

  async function copy(from: string, to: string, depth: number): Promise<void> {
    const stat = await root.statIfPresent(from);
    // Writers fill and empty upload/ without any lock.
    if (!stat || INSIDE_LOCK.test(from) || from.startsWith(`${CONTROL}/repository/upload/`)) return;
    if (depth > limits.directoryDepth || stat.kind === 'other' || stat.kind === 'link') {
      throw new LockkeeperError(
        'unsupported',
        `${displayUrl(root.urlOf(from))} is a link, a special file or too deep. Copy ${CONTROL} by hand.`,
      );
    }
    if (stat.kind === 'directory') {
      await root.mkdir(to, stat.mode && stat.mode | 0o700);
      for (const { name } of await root.list(from)) await copy(`${from}/${name}`, `${to}/${name}`, depth + 1);
      return;
    }
    const mode = stat.mode && stat.mode | 0o200;
    for (let offset = 0; offset === 0 || offset < stat.size; offset += CHUNK_BYTES) {
      const [chunk = Buffer.alloc(0)] = await root.readRanges(from, [
        { offset, length: Math.min(CHUNK_BYTES, stat.size - offset) },
      ]);
      await (offset === 0 ? root.putNonAtomic(to, chunk, mode) : root.append(to, chunk));
      total.bytes += chunk.length;
      onProgress?.(`Copied ${formatBytes(total.bytes)}`);
    }
    total.files++;
  }

  try {
    await copy(CONTROL, pending, 0);
    const name = await nextFreeName(root, 'backup.bzr');
    await root.rename(pending, name);
    return { url: root.urlOf(name), ...total };
  } catch (error) {
    const isGone = await discard(root.uncancellable(), pending);
    if (!(error instanceof LockkeeperError)) throw error;
    const leftover = isGone ? '' : ` Delete the unfinished ${displayUrl(root.urlOf(pending))} if it is there.`;
    throw new LockkeeperError(error.code, `The backup was not finished. ${error.message}${leftover}`);
  }
}
