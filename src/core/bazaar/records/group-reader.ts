/** Reads texts of format 2a, so that each group is fetched and decompressed about once. */
import { LRUCache } from 'lru-cache';
import { fetchPlaces } from './fetching';
import { openGroup, textInGroup } from './groups';
import { inStoredOrder, type Found, type Place } from './pack';
import { passOver, type Reading, type StoredRecord } from './reading';

const CACHE_BYTES = 12 * 1024 * 1024;
const WINDOW_BYTES = 8 * 1024 * 1024;
const FIRST_WINDOW = 256;
/** A group of one small text is as quickly read again. */
const WORTH_KEEPING = 16 * 1024;

export interface Group extends Place {
  /** Those of its records that are wanted, in order. */
  readonly found: Found[];
}

export function groupsOf(found: Iterable<Found>): Group[] {
  const groups: Group[] = [];
  for (const each of inStoredOrder(found)) {
    const [last, { pack, offset, length }] = [groups.at(-1), each];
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

  /** In the order that is quickest. `isWanted` is asked at the last moment. */
  async *read(
    found: Iterable<Found>,
    reading: Reading,
    isWanted: (found: Found) => boolean = () => true,
  ): AsyncGenerator<StoredRecord> {
    for await (const [group, content] of this.open(groupsOf(found), reading, isWanted))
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
  }

  /**
   * In the order given, a window at a time. Each window is read in the quickest order. A delta's size is not known
   * ahead, so a window that turns out too large gives up its end.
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
      for await (const record of this.read(found.slice(first, first + ranks.size), reading, isWanted)) {
        const { bytes } = record;
        // A small part of a group would keep all of it alive.
        const isPart = bytes.buffer.byteLength > 2 * bytes.length + WORTH_KEEPING;
        window[rankOf(record)] = isPart ? { ...record, bytes: Buffer.from(bytes) } : record;
        held += bytes.length;
        while (held > 1.5 * WINDOW_BYTES && window.length > 1) held -= window.pop()?.bytes.length ?? 0;
      }
      first += window.length;
      count = Math.ceil(window.length * Math.min(4, WINDOW_BYTES / (held + 1)));
      for (window.reverse(); window.length > 0;) {
        const record = window.pop();
        if (record) yield record;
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
      const content = this.cache.get(nameOf(group));
      if (content) yield [group, content];
      else absent.push(group);
    }
    for await (const [group, record] of fetchPlaces(absent)) {
      if (!group.found.some(isWanted)) continue;
      const content = await openGroup(record, reading.most).catch((error: unknown) =>
        passOver(group.found, error, reading),
      );
      if (!content) continue;
      if (content.length >= WORTH_KEEPING) this.cache.set(nameOf(group), content);
      yield [group, content];
    }
  }
}
