/** A bad transfer can add or drop bytes. The records after that place are sound, but not where the indices say. */
import type { Found } from '../../records/pack';
import type { Data } from './part';
import { bytesAt, frameFor } from './rescue';

const TAIL_BYTES = 128;
/** A pack of ours has an empty record before its end. */
const END = /(B0\n[\w-]+\n\n)?E$/;

/**
 * The pack with its end where the indices expect it, if its last record is found elsewhere.
 * @param claims Every record of the pack.
 */
export async function shiftedBack(data: Data, claims: readonly Found[]): Promise<Data | undefined> {
  const { path, size = 0 } = data;
  const end = END.exec((await bytesAt(data, Math.max(0, size - TAIL_BYTES), TAIL_BYTES)).toString('latin1'));
  if (!end || claims.length === 0) return undefined;
  const last = claims.reduce((latest, each) => (each.offset > latest.offset ? each : latest));
  const [start, frame] = [size - end[0].length - last.length, frameFor(last.length)];
  const shift = start - last.offset;
  if (shift === 0 || start < 0 || !frame.equals(await bytesAt(data, start, frame.length))) return undefined;
  const read = async (offset: number, length: number): Promise<Buffer> => {
    const absent = Math.min(length, Math.max(0, -offset));
    return Buffer.concat([Buffer.alloc(absent), await bytesAt(data, offset + absent, length - absent)]);
  };
  return {
    path: `${path}, shifted`,
    size: size - shift,
    readRanges: (ranges) => Promise.all(ranges.map(({ offset, length }) => read(offset + shift, length))),
  };
}
