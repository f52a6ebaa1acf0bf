import { LockkeeperError } from '../../support/errors';

export type IndexFormat = 'btree' | 'flat';

/** Strings are latin1, so that every byte survives and they sort as bytes do. */
export interface IndexEntry {
  readonly key: readonly string[];
  readonly value: string;
  /** Lists of keys, such as a revision's parents. */
  readonly references: readonly (readonly (readonly string[])[])[];
}

/** A sorted, immutable index file. What is malformed fails with `damaged`, once it is read. */
export interface GraphIndex {
  readonly format: IndexFormat;
  /** As the header claims. */
  readonly keyCount: number;
  readonly shape: IndexShape;
  get(key: readonly string[]): Promise<IndexEntry | undefined>;
  /** The entries of those that are there, in few requests. The keys are joined, sorted and distinct. */
  getMany(keys: readonly string[]): Promise<IndexEntry[]>;
  /** In key order. Fails at the end if there were fewer than `keyCount`. */
  entries(): AsyncIterable<IndexEntry>;
}

export interface IndexShape {
  readonly referenceLists: number;
  readonly keyElements: number;
}

export interface IndexWriter {
  /** In key order, each key once. */
  add(entry: IndexEntry): void;
  /** Hands over finished pages, once there are `least` bytes of them. They belong where `finish` gives `TAKEN`. */
  takePages?(least: number): Buffer | undefined;
  /** The file, in chunks. */
  finish(): Iterable<Buffer>;
}

export const TAKEN = Buffer.alloc(0);

export const PAGE_BYTES = 4096;

/** Elements hold no NUL, so joined keys sort as their lists do. */
export function joinKey(key: readonly string[]): string {
  return key.length === 1 ? (key[0] ?? '') : key.join('\0');
}

export class DamagedIndex extends LockkeeperError {
  constructor(
    name: string,
    readonly reason: string,
  ) {
    super('damaged', `The index ${name} is damaged: ${reason}.`);
  }
}

export const damaged = (name: string, reason: string): DamagedIndex => new DamagedIndex(name, reason);

export function tooLarge(name: string): LockkeeperError {
  return new LockkeeperError('too-large', `The index ${name} is too large to read whole. Use brz check.`);
}
