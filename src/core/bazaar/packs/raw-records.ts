/** Records that are copied as they are. Each is decompressed on the way, so that damage never gets a good name. */
import { finished } from 'node:stream/promises';
import { createGunzip, createInflate } from 'node:zlib';
import { bodyOf, malformed, SMALL_BYTES } from '../records/container';
import { fetchPlaces, streamPlace } from '../records/fetching';
import type { Group } from '../records/group-reader';
import { openGroup, parseGroup } from '../records/groups';
import { openKnit } from '../records/knits';
import { passOver, type Reading } from '../records/reading';
import { isGrouped } from './layout';
import type { NewPack } from './new-pack';

/** A record that is larger than this, compressed or not, is never in memory as a whole. */
const LARGE_BYTES = 8 * 1024 * 1024;

const reachOf = ({ found }: Group): number => found.reduce((most, { end }) => Math.max(most, end), 0);

/** Whether the wanted texts leave no gap. Another may yet follow them. */
export function isUnbroken({ found }: Group): boolean {
  let reach = 0;
  return found.every(({ start, end }) => start <= reach && (reach = Math.max(reach, end)) >= 0);
}

/**
 * A knit's record counts as a group of one.
 * @param onCopied Gets the group's new offset and length.
 * @returns The groups that were not copied, since they hold more than is wanted.
 */
export async function copyRaw(
  pack: NewPack,
  groups: readonly Group[],
  reading: Reading,
  onCopied: (group: Group, place: string) => void,
): Promise<Group[]> {
  const grouped = isGrouped(pack.format);
  const isLarge = (group: Group): boolean => Math.max(group.length, reachOf(group)) > LARGE_BYTES;
  const left: Group[] = [];
  /** `start` is all or the first of its bytes. */
  const copy = async (group: Group, start: Buffer): Promise<void> => {
    if (reading.pacer.isDue) await reading.pacer.pause();
    try {
      if (grouped && parseGroup(start, group.length).size !== reachOf(group)) return void left.push(group);
      // A knit's index does not say how large its text is, but the end of its gzip data does.
      const isStreamed =
        isLarge(group) || (!grouped && start.length >= 4 && start.readUInt32LE(start.length - 4) > LARGE_BYTES);
      if (!isStreamed)
        await (grouped ? openGroup(start, reading.most) : openKnit(start, group.found[0]?.key ?? '', reading.most));
      // What has been written cannot be passed over any more.
      else if (reading.onUnreadable) for await (const chunk of verified(group, grouped)) void chunk;
      onCopied(group, await pack.append(isStreamed ? verified(group, grouped) : [start]));
    } catch (error) {
      passOver(group.found, error, reading);
    }
  };
  const places = groups.map((group) => ({
    ...group,
    group,
    length: isLarge(group) ? Math.min(group.length, SMALL_BYTES) : group.length,
  }));
  for await (const [{ group }, start] of fetchPlaces(places)) await copy(group, start);
  return left;
}

/** Its bytes. It fails, at the end if not before, unless they match their checksum. */
async function* verified(group: Group, grouped: boolean): AsyncGenerator<Buffer> {
  const decompressor = (grouped ? createInflate : createGunzip)({ chunkSize: 8 * SMALL_BYTES });
  let [size, isFirst] = [0, true];
  decompressor.on('data', (chunk: Buffer) => (size += chunk.length));
  const isSound = finished(decompressor).then(
    () => !grouped || size === reachOf(group),
    () => false,
  );
  try {
    for await (const chunk of streamPlace(group)) {
      const body = !isFirst
        ? chunk
        : grouped
          ? parseGroup(chunk, group.length).compressed
          : bodyOf(chunk, group.length);
      isFirst = false;
      await new Promise((resolve) => {
        decompressor.once('close', resolve).write(body, () => resolve(decompressor.off('close', resolve)));
      });
      if (decompressor.errored) throw malformed();
      if (decompressor.destroyed && !(await isSound)) throw malformed();
      yield chunk;
    }
    decompressor.end();
    if (isFirst || !(await isSound)) throw malformed();
  } finally {
    decompressor.destroy();
  }
}
