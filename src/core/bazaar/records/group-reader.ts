/** Reads texts of format 2a, so that each group is fetched and decompressed about once. */
import { LRUCache } from 'lru-cache';
import { fetchPlaces, isFetchedAlone } from './fetching';
import { openGroup, textInGroup } from './groups';
import { inStoredOrder, type Found, type Place } from './pack';
import { passOver, type Reading, type StoredRecord } from './reading';
import { release } from './release';

const CACHE_BYTES = 12 * 1024 * 1024;
const WINDOW_BYTES = 8 * 1024 * 1024;
const FIRST_WINDOW = 256;
/** A group of one small text is as quickly read again. */
const WORTH_KEEPING = 16 * 1024;

/** Such memory is never in the cache. */
const isOversize = ({ buffer }: Buffer): boolean => buffer.byteLength > CACHE_BYTES + WORTH_KEEPING;

function releaseOversize(bytes: Buffer): void {
  if (isOversize(bytes)) release(bytes);
}

export interface Group extends Place {
  /** Those of its records that are wanted, in order. */
  readonly found: Found[];
}

export function groupsOf(found: Iterable<Found>): Group[] {
  const groups: Group[] = [];
  for (const each of inStoredOrder(found)) {
    const last = groups.at(-1);
    const { pack, offset, length } = each;
    if (last?.pack === pack && last.offset === offset) last.found.push(each);
    else groups.push({ pack, offset, length, found: [each] });
  }
  return groups;
}

const nameOf = ({ pack, offset }: Place): string => `${offset} ${pack.path}`;

export class GroupReader {
  private readonly cache = new LRUCache<string, Buffer>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ length }) => Math.max(length, WORTH_KEEPING),
  });

  /** Frees the memory of the groups that were kept. */
  forget(): void {
    this.cache.clear();
  }

  /** In the order that is quickest. */
  read(found: Iterable<Found>, reading: Reading): AsyncGenerator<StoredRecord> {
    return this.texts(found, reading, () => true);
  }

  /** `isWanted` is asked at the last moment. `onPassed` gets each group once its texts have been given. */
  private async *texts(
    found: Iterable<Found>,
    reading: Reading,
    isWanted: (found: Found) => boolean,
    onPassed?: (content: Buffer) => void,
  ): AsyncGenerator<StoredRecord> {
    for await (const [group, content] of this.open(groupsOf(found), reading, isWanted)) {
      for (const each of group.found) {
        if (reading.pacer.isDue) await reading.pacer.pause();
        if (!isWanted(each)) continue;
        let bytes: Buffer | undefined;
        try {
          bytes = textInGroup(content, each.start, each.end, reading.most);
        } catch (error) {
          passOver([each], error, reading);
        }
        if (bytes) yield { key: each.key, parents: each.parents, bytes };
      }
      onPassed?.(content);
    }
  }

  /**
   * In the order given, a window at a time. Each window is read in the quickest order. A delta's size is not known
   * ahead, so a window that turns out too large gives up its end. A text is good only until the next is asked for.
   */
  async *readInOrder(found: readonly Found[], reading: Reading): AsyncGenerator<StoredRecord> {
    for (let first = 0, count = FIRST_WINDOW; first < found.length;) {
      const ranks = new Map<string, number>();
      for (let least = 0, each; ranks.size < count && least < WINDOW_BYTES && (each = found[first + ranks.size]);) {
        least += each.end - each.start;
        ranks.set(each.key, ranks.size);
      }
      const window = new Array<StoredRecord | undefined>(ranks.size);
      const rankOf = ({ key }: { key: string }): number => ranks.get(key) ?? 0;
      const isWanted = (each: Found): boolean => rankOf(each) < window.length;
      let held = 0;
      const some = found.slice(first, first + ranks.size);
      for await (const { key, parents, bytes } of this.texts(some, reading, isWanted, releaseOversize)) {
        // A small part of a group would keep all of it alive, and a part of an oversize one would be released with it.
        const spare = bytes.buffer.byteLength - bytes.length;
        const isPart = spare > (isOversize(bytes) ? 0 : bytes.length + WORTH_KEEPING);
        window[rankOf({ key })] = { key, parents, bytes: isPart ? Buffer.from(bytes) : bytes };
        held += bytes.length;
        while (held > 1.5 * WINDOW_BYTES && window.length > 1) {
          const dropped = window.pop()?.bytes;
          held -= dropped?.length ?? 0;
          if (dropped) releaseOversize(dropped);
        }
      }
      first += window.length;
      count = Math.ceil(window.length * Math.min(4, WINDOW_BYTES / (held + 1)));
      for (window.reverse(); window.length > 0;) {
        const record = window.pop();
        if (!record) continue;
        yield record;
        releaseOversize(record.bytes);
      }
    }
  }

  private async *open(
    groups: readonly Group[],
    reading: Reading,
    isWanted: (found: Found) => boolean,
  ): AsyncGenerator<[Group, Buffer]> {
    const absent: Group[] = [];
    for (const group of groups) {
      const content = this.cache.size > 0 ? this.cache.get(nameOf(group)) : undefined;
      if (content) yield [group, content];
      else absent.push(group);
    }
    for await (const [group, record] of fetchPlaces(absent)) {
      const content = group.found.some(isWanted)
        ? await openGroup(record, reading.most).catch((error: unknown) => passOver(group.found, error, reading))
        : undefined;
      if (isFetchedAlone(group)) release(record);
      if (!content) continue;
      if (content.length >= WORTH_KEEPING) this.cache.set(nameOf(group), content);
      yield [group, content];
    }
  }
}
