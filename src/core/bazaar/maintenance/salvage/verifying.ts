/** Which of the records that an index names are as they were written. */
import { gunzipSync } from 'node:zlib';
import { tolerating } from '../../../support/errors';
import { bodyOf, mostBytesOf, tooLarge } from '../../records/container';
import { fetchPlaces } from '../../records/fetching';
import { groupsOf } from '../../records/group-reader';
import { closeGroup, textInGroup } from '../../records/groups';
import type { Key, Sort } from '../../records/keys';
import { inStoredOrder, type Found } from '../../records/pack';
import { Records } from '../../records/records';
import { digestsOf, IGNORE, sha1Of } from './digests';
import { Part } from './part';
import { bytesAt, frameFor, rescueGroup } from './rescue';

/**
 * Gives those that verify. One that had to be put together again is in a part of its own.
 * @param known What is sound or has been verified.
 */
export type Verify = (sort: Sort, claimed: readonly Found[], known: Records) => Promise<Found[]>;

export const verifyGrouped: Verify = async (sort, claimed, known) => {
  const most = mostBytesOf(sort);
  const unread = new Map(claimed.map((each) => [each.key, each]));
  for await (const { key } of known.groups.read(claimed, known.reading(sort, IGNORE))) unread.delete(key);
  const verified = claimed.filter(({ key }) => !unread.has(key));

  let digests: Map<Key, string> | undefined;
  for (const { pack, offset, length, found } of groupsOf(unread.values())) {
    if (known.pacer.isDue) await known.pacer.pause();
    const stored = await bytesAt(pack, offset, length);
    if (stored.length === 0) continue;
    const { content, isProven } = await rescueGroup(stored, length, most);
    if (!isProven && content.length > 0) digests ??= await digestsOf(known, sort, [...unread.keys()]);
    const sound: Found[] = [];
    for (const each of found) {
      const reading = Promise.resolve().then(() => textInGroup(content, each.start, each.end, most));
      const text = await tolerating(reading, 'damaged', 'too-large');
      // The index alone says that a text is empty.
      if (text && (isProven || each.start === each.end || sha1Of(text) === digests?.get(each.key))) sound.push(each);
    }
    if (sound.length === 0) continue;
    const record = Buffer.concat(await closeGroup(content));
    const part = Part.of(known.format, `${pack.path} at ${offset}`, record);
    for (const each of sound) verified.push({ ...each, pack: part, offset: 0, length: record.length });
  }
  return verified;
};

/** By the SHA-1 in each record, which also shows whether the index named the right base. */
export const verifyKnits: Verify = async (sort, claimed, known) => {
  const candidates = new Map<Key, Found>();
  const digests = new Map<Key, string | undefined>();
  const parts = new Map<Found['pack'], Part>();
  for await (const [found, stored] of fetchPlaces(inStoredOrder(claimed))) {
    if (known.pacer.isDue) await known.pacer.pause();
    const frame = frameFor(found.length);
    const record = Buffer.concat([frame, stored.subarray(frame.length)]);
    const digest = digestIn(record, mostBytesOf(sort));
    if (digest === undefined) continue;
    const mended = record.equals(stored) ? {} : { pack: Part.of(known.format, found.pack.path, record), offset: 0 };
    const each = { ...found, ...mended };
    const part = parts.get(each.pack) ?? new Part(known.format, each.pack);
    parts.set(each.pack, part);
    part.add(sort, each);
    candidates.set(each.key, each);
    digests.set(each.key, digest);
  }
  const records = new Records(known.format, { packs: () => [...known.list.packs(), ...parts.values()] });
  const verified: Found[] = [];
  const wrong = new Set<Key | undefined>();
  // A base comes before its deltas.
  for await (const { key, bytes } of records.readFound(sort, candidates, known.reading(sort, IGNORE))) {
    const each = candidates.get(key);
    if (each && sha1Of(bytes) === digests.get(key) && !wrong.has(each.base)) verified.push(each);
    else wrong.add(key);
  }
  return verified;
};

function digestIn(record: Buffer, most: number): string | undefined {
  try {
    const content = gunzipSync(bodyOf(record), { maxOutputLength: most });
    const end = content.indexOf('\n');
    return content.toString('latin1', end - 40, end);
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge();
    return undefined;
  }
}
