/**
 * Where the records of some packs go in the pack that combines them. Each pack's records keep their order, so copying is
 * one pass over each file, and a record's new place is a sum. Only records that no kept entry uses are cut out.
 */
import { LockkeeperError } from '../../support/errors';
import type { Range } from '../../transport/backend';
import { packFile } from './layout';
import { PACK_END, PACK_START } from './pack-files';

/** A knit's entry starts with a flag, and a group's goes on with a place in the group. */
const VALUE = /^([N ]?)(\d+)( (\d+)(?: \d+ \d+)?)$/;
/** Beyond this many, spare records are copied too, which only costs room. */
const MOST_SPARE = 500_000;

export interface SourcePack {
  readonly name: string;
  readonly size: number;
  /** As `pack-names` gives them. */
  readonly indexSizes: readonly number[];
}

/** Bytes of a source, and where they go. */
export interface Piece extends Range {
  readonly to: number;
}

export class Splice {
  private readonly pieces = new Map<SourcePack, Piece[]>();
  /** The lengths of the records that may be cut out, by their offsets. */
  private readonly spare = new Map<SourcePack, Map<number, number>>();
  private spareCount = 0;
  /** Where the last record ends. */
  end = 0;

  constructor(readonly sources: readonly SourcePack[]) {
    this.cut();
  }

  get hasSpare(): boolean {
    return this.spareCount > 0;
  }

  /** The entry is dropped for another pack's. */
  markSpare(source: SourcePack, value: string): void {
    const { offset, length } = parseValue(source, value);
    const spare = this.spare.get(source) ?? new Map<number, number>();
    if (spare.has(offset) || this.spareCount >= MOST_SPARE) return;
    this.spare.set(source, spare.set(offset, length));
    this.spareCount++;
  }

  /** A group stays while any of its texts is wanted. */
  markWanted(source: SourcePack, value: string): void {
    if (this.spare.get(source)?.delete(parseValue(source, value).offset)) this.spareCount--;
  }

  /** Lays the sources out, without what is spare now. */
  cut(): void {
    this.end = PACK_START.length;
    for (const source of this.sources) {
      const holes = [...(this.spare.get(source) ?? [])].sort(([left], [right]) => left - right);
      const pieces: Piece[] = [];
      let offset = PACK_START.length;
      for (const [start, length] of [...holes, [source.size - PACK_END.length, 0] as const]) {
        if (start > offset) pieces.push({ offset, length: start - offset, to: this.end });
        this.end += Math.max(0, start - offset);
        offset = Math.max(offset, start + length);
      }
      this.pieces.set(source, pieces);
    }
  }

  piecesOf(source: SourcePack): readonly Piece[] {
    return this.pieces.get(source) ?? [];
  }

  /** An index entry's value, for the record's new place. */
  moved(source: SourcePack, value: string): string {
    const { flag, offset, length, rest } = parseValue(source, value);
    const pieces = this.piecesOf(source);
    let [low, high] = [0, pieces.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((pieces[middle]?.offset ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    const piece = pieces[low];
    if (!piece || offset < piece.offset || offset + length > piece.offset + piece.length) throw strayEntry(source);
    return `${flag}${piece.to + offset - piece.offset}${rest}`;
  }
}

function parseValue(source: SourcePack, value: string): Range & { flag: string; rest: string } {
  const [, flag = '', offset, rest = '', length] = VALUE.exec(value) ?? [];
  const range = { offset: Number(offset), length: Number(length) };
  if (!(range.offset + range.length < source.size)) throw strayEntry(source);
  return { flag, offset: range.offset, length: range.length, rest };
}

function strayEntry({ name }: SourcePack): LockkeeperError {
  return new LockkeeperError('damaged', `An index of ${packFile(name, 'pack')} points to no record in it.`);
}
