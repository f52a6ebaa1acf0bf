import type { Range } from './backend';

/** Bytes of a file, and where in it they start. */
export interface Piece {
  readonly offset: number;
  readonly data: Buffer;
}

/** The ranges in order, merged where they touch. */
export function mergeRanges(ranges: readonly Range[]): { start: number; end: number }[] {
  const spans: { start: number; end: number }[] = [];
  for (const { offset, length } of [...ranges].sort((left, right) => left.offset - right.offset)) {
    const last = spans.at(-1);
    if (last && offset <= last.end) last.end = Math.max(last.end, offset + length);
    else spans.push({ start: offset, end: offset + length });
  }
  return spans;
}

export function cut(pieces: readonly Piece[], { offset, length }: Range): Buffer | undefined {
  const piece = pieces.find((each) => each.offset <= offset && offset + length <= each.offset + each.data.length);
  return piece?.data.subarray(offset - piece.offset, offset - piece.offset + length);
}
