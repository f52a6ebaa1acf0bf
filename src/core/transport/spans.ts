import type { Range } from './backend';

/** Bytes of a file, and where in it they start. */
export interface Piece {
  readonly offset: number;
  readonly data: Buffer;
}

/** The ranges in order, merged where they are at most `gap` apart and together no longer than `maxLength`. */
export function mergeRanges(
  ranges: readonly Range[],
  { gap = 0, maxLength = Infinity } = {},
): { start: number; end: number }[] {
  const spans: { start: number; end: number }[] = [];
  for (const { offset, length } of ranges.toSorted((left, right) => left.offset - right.offset)) {
    const last = spans.at(-1);
    const end = offset + length;
    if (last && offset <= last.end + gap && end - last.start <= maxLength) last.end = Math.max(last.end, end);
    else spans.push({ start: offset, end });
  }
  return spans;
}

export function cut(pieces: readonly Piece[], { offset, length }: Range): Buffer | undefined {
  const piece = pieces.find((each) => each.offset <= offset && offset + length <= each.offset + each.data.length);
  return piece?.data.subarray(offset - piece.offset, offset - piece.offset + length);
}
