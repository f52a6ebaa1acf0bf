/** Asking for byte ranges, and finding them in whatever form a server answers. */
import type { Range } from '../../backend';
import { mergeRanges, type Piece } from '../../spans';
import type { Reply } from './message';

export interface Pieces {
  readonly pieces: Piece[];
  /** Of the whole file, if the reply says. */
  readonly size?: number;
}

/** Servers refuse, or answer with the whole file, when asked for many more. */
const RANGES_PER_REQUEST = 32;

/** The first of the ranges, in order and merged where they touch. */
export function nextSpans(ranges: readonly Range[]): { start: number; end: number }[] {
  return mergeRanges(ranges).slice(0, RANGES_PER_REQUEST);
}

export function piecesOf({ status, headers, body, truncated }: Reply): Pieces {
  if (status !== 206)
    return { pieces: [{ offset: 0, data: body }], size: truncated ? numberOf(headers['content-length']) : body.length };
  const boundary = /^multipart\/.*?boundary="?([^";]+)/i.exec(headers['content-type'] ?? '')?.[1];
  if (boundary !== undefined) return readMultipart(body, `--${boundary}`);
  const range = readContentRange(headers['content-range']);
  if (!range || (!truncated && range.length !== body.length)) return { pieces: [] };
  return { pieces: [{ offset: range.offset, data: body.subarray(0, range.length) }], size: range.size };
}

/** It steps by each part's stated length, since the data may hold the boundary. */
function readMultipart(body: Buffer, delimiter: string): Pieces {
  const pieces: Piece[] = [];
  let size: number | undefined;
  for (let at = body.indexOf(delimiter); at >= 0 && pieces.length < RANGES_PER_REQUEST;) {
    const [head = ''] = /^.*?\r?\n\r?\n/s.exec(body.toString('latin1', at, at + 2048)) ?? [];
    const range = readContentRange(/^content-range:(.*)$/im.exec(head)?.[1]);
    if (!range) break;
    const end = at + head.length + range.length;
    const next = body.indexOf(delimiter, end);
    // Only a line break may lie between, or the part is not as long as it says.
    if (next < 0 || !/^\r?\n$/.test(body.toString('latin1', end, next))) break;
    pieces.push({ offset: range.offset, data: body.subarray(at + head.length, end) });
    size = range.size;
    at = next;
  }
  return { pieces, size };
}

function readContentRange(text = ''): (Range & { size?: number }) | undefined {
  const [, first, last, size] = /^bytes[ =](\d{1,15})-(\d{1,15})\/(\d{1,15}|\*)$/i.exec(text.trim()) ?? [];
  const length = Number(last) - Number(first) + 1;
  return length > 0 ? { offset: Number(first), length, size: numberOf(size) } : undefined;
}

function numberOf(text = ''): number | undefined {
  return /^\d+$/.test(text) ? Number(text) : undefined;
}
