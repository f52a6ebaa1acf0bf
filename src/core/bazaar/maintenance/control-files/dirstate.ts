/**
 * A dirstate is a header of five lines, then rows of fields that each end in a zero byte. Breezy does not verify
 * its checksum, so what stops it is a bad header, or another number of fields than the header promises.
 */
import type { Transport } from '../../../transport/transport';

const HEADER = /^#bazaar dirstate flat format 3\ncrc32: -?\d+\nnum_entries: (\d+)\n\d+\0([^\n]*)\n\0\d+\0([^\n]*)\n/;
const HEADER_BYTES = 256 * 1024;

export interface Dirstate {
  readonly isWhole: boolean;
  /** The first parent. */
  readonly basis?: string;
}

export interface DirstateHeader {
  readonly length: number;
  readonly parents: readonly string[];
  /** In the rest of the file. */
  readonly zeros: number;
}

export function parseDirstateHeader(start: Buffer): DirstateHeader | undefined {
  const match = HEADER.exec(start.toString('latin1', 0, HEADER_BYTES));
  if (!match) return undefined;
  const [parents = [], ghosts = []] = match.slice(2).map((ids) => ids.split('\0').slice(0, -1));
  // A row has a key of three fields, five for the tree and for each parent that is no ghost, and a line end.
  const fields = 3 + 5 * (1 + parents.length - ghosts.length) + 1;
  return { length: match[0].length, parents, zeros: 1 + fields * Number(match[1]) };
}

/** In pieces, since a large tree's is hundreds of megabytes. */
export async function readDirstate(root: Transport, path: string, size: number): Promise<Dirstate> {
  let header: DirstateHeader | undefined;
  let zeros = 0;
  let end = '';
  for await (const piece of root.getStream(path, size)) {
    const isFirst = header === undefined;
    header ??= parseDirstateHeader(piece);
    if (!header) break;
    zeros += countZeros(piece.subarray(isFirst ? header.length : 0));
    end = (end + piece.subarray(-3).toString('latin1')).slice(-3);
  }
  return { isWhole: zeros === header?.zeros && end === '\0\n\0', basis: header?.parents[0] };
}

function countZeros(bytes: Buffer): number {
  let count = 0;
  for (let index = 0; index < bytes.length; index++) if (bytes[index] === 0) count++;
  return count;
}
