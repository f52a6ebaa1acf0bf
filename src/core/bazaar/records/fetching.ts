/** Reads many places of packs in few requests, one batch ahead of their use. */
import { limits } from '../../support/limits';
import { mergeRanges } from '../../transport/spans';
import { STREAM_CHUNK_BYTES } from '../../transport/streams';
import { tooLarge } from './container';
import { groupBy, type Pack, type Place } from './pack';

const BATCH_PLACES = 2000;
/** Reading this much too many is cheaper than another range. */
const GAP = 2048;

export const isFetchedAlone = ({ length }: Place): boolean => length > STREAM_CHUNK_BYTES;

const isCutOff = ({ pack, offset, length }: Place): boolean => offset + length > (pack.size ?? Infinity);

/**
 * In the order given. A place beyond its pack's known size has no bytes.
 * The bytes of a place for which `isFetchedAlone` holds share their memory with nothing.
 */
export async function* fetchPlaces<T extends Place>(places: readonly T[]): AsyncGenerator<[T, Buffer]> {
  let at = 0;
  const start = (): Promise<[T, Buffer][]> | undefined => {
    const batch: T[] = [];
    for (let bytes = 0, place; (place = places[at]) && batch.length < BATCH_PLACES; at++) {
      if ((bytes += place.length) > STREAM_CHUNK_BYTES && batch.length > 0) break;
      batch.push(place);
    }
    const reading = batch.length > 0 ? fetchBatch(batch) : undefined;
    // It is not awaited if the caller stops early.
    reading?.catch(() => undefined);
    return reading;
  };
  for (let next = start(); next;) {
    const batch = await next;
    const isLarge = (places[at]?.length ?? 0) > STREAM_CHUNK_BYTES;
    next = isLarge ? undefined : start();
    batch.reverse();
    for (let each; (each = batch.pop());) yield each;
    next ??= start();
  }
}

export async function* streamPlace(place: Place): AsyncGenerator<Buffer> {
  const { pack, offset, length } = place;
  for (let done = 0; done < length && !isCutOff(place); done += STREAM_CHUNK_BYTES)
    yield* await pack.readRanges([{ offset: offset + done, length: Math.min(STREAM_CHUNK_BYTES, length - done) }]);
}

async function fetchBatch<T extends Place>(batch: readonly T[]): Promise<[T, Buffer][]> {
  const read = new Map<T, Buffer>();
  const fetchFrom = async (pack: Pack, places: T[]): Promise<void> => {
    const [first] = places;
    if (first && isFetchedAlone(first)) {
      if (first.length > limits.packTextBytes) throw tooLarge();
      const bytes = Buffer.allocUnsafe(first.length);
      let filled = 0;
      for await (const chunk of streamPlace(first)) filled += chunk.copy(bytes, filled);
      read.set(first, bytes.subarray(0, filled));
      return;
    }
    const spans = mergeRanges(places, { gap: GAP });
    const parts = await pack.readRanges(spans.map(({ start, end }) => ({ offset: start, length: end - start })));
    let span = 0;
    for (const place of places.sort((left, right) => left.offset - right.offset)) {
      while ((spans[span]?.end ?? Infinity) < place.offset + place.length) span++;
      const from = place.offset - (spans[span]?.start ?? 0);
      read.set(place, parts[span]?.subarray(from, from + place.length) ?? Buffer.alloc(0));
    }
  };
  const present = batch.filter((place) => !isCutOff(place));
  await Promise.all([...groupBy(present, ({ pack }) => pack)].map(([pack, places]) => fetchFrom(pack, places)));
  return batch.map((place) => [place, read.get(place) ?? Buffer.alloc(0)]);
}
