/** What is left in a record that does not read as it should. */
import { constants, inflateRawSync } from 'node:zlib';
import { tolerating } from '../../../support/errors';
import { decompress, frameOf } from '../../records/container';
import type { Data } from './part';

const ZLIB_START = 0x78;
/** A group's header has two numbers, and so one of these lengths. */
const HEADER = { least: 10, most: 28 };

/** As much as the file has. */
export async function bytesAt(data: Data, offset: number, length: number): Promise<Buffer> {
  const left = Math.min(length, (data.size ?? Infinity) - offset);
  return left > 0 ? Buffer.concat(await data.readRanges([{ offset, length: left }])) : Buffer.alloc(0);
}

/** A record's length settles its frame, whatever is written there now. */
export function frameFor(length: number): Buffer {
  let body = length;
  while (body > 0 && frameOf(body).length + body > length) body--;
  return frameOf(body);
}

/**
 * All of a group if only its header is damaged, and then it `isProven`. Otherwise whatever its start decompresses to,
 * which is what Breezy shows of it, and may be wrong anywhere.
 */
export async function rescueGroup(
  record: Buffer,
  length: number,
  most: number,
): Promise<{ content: Buffer; isProven: boolean }> {
  const body = record.subarray(frameFor(length).length);
  const starts = [...body.subarray(0, HEADER.most)].flatMap((byte, at) =>
    byte === ZLIB_START && at >= HEADER.least ? at : [],
  );
  for (const start of starts) {
    const content = await tolerating(decompress('zlib', body.subarray(start), body.length, most), 'damaged');
    if (content) return { content, isProven: true };
  }
  const header = /^gcb1z\n\d+\n\d+\n/.exec(body.toString('latin1', 0, HEADER.most));
  return { content: inflateStart(body.subarray((header?.[0].length ?? starts[0] ?? 0) + 2), most), isProven: false };
}

/** zlib gives nothing along with an error, so the longest input without one is sought. */
function inflateStart(stream: Buffer, most: number): Buffer {
  let content: Buffer = Buffer.alloc(0);
  for (let good = 0, bad = stream.length + 1, end = stream.length; bad - good > 1; end = (good + bad) >> 1) {
    try {
      content = inflateRawSync(stream.subarray(0, end), { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: most });
      good = end;
    } catch {
      bad = end;
    }
  }
  return content;
}
