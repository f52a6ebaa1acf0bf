import { hasCode, LockkeeperError } from '../../support/errors';
import type { Key } from './keys';
import type { Pacer } from './pacer';
import type { Found } from './pack';

export interface ReadOptions {
  /** With it, a record that is absent or damaged is passed over. Without it, that fails with `damaged`. */
  readonly onUnreadable?: (key: Key, error: LockkeeperError) => void;
}

export interface Reading extends ReadOptions {
  /** The size of the largest record that may be decompressed. */
  readonly most: number;
  readonly pacer: Pacer;
}

export interface StoredRecord {
  readonly key: Key;
  readonly parents: readonly Key[];
  /** The whole text. It may share memory with other records, so it must not be changed. */
  readonly bytes: Buffer;
}

/** Reports the records as unreadable if `error` is damage that the caller tolerates, and otherwise throws. */
export function passOver(found: readonly Found[], error: unknown, { onUnreadable }: ReadOptions): undefined {
  if (!hasCode(error, 'damaged')) throw error;
  const located = new LockkeeperError('damaged', `${found[0]?.pack.path} is damaged inside. ${error.message}`);
  if (!onUnreadable) throw located;
  for (const { key } of found) onUnreadable(key, located);
  return undefined;
}
