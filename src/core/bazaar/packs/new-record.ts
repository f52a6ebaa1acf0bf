/** What a caller may add to a write group. */
import { createHash } from 'node:crypto';
import { LockkeeperError } from '../../support/errors';
import { showKey, SUFFIXES, type Key, type Sort } from '../records/keys';
import { indexShape, type PackFormat } from './layout';

export interface NewRecord {
  readonly key: Key;
  /** Keys of the same sort. Signatures and pages have none. */
  readonly parents?: readonly Key[];
  /** The whole text. A chunk must stay unchanged once given. */
  readonly bytes: Buffer | AsyncIterable<Buffer>;
}

/** A streamed text up to this size is gathered, so that it can be a delta. */
const GATHERED_BYTES = 8 * 1024 * 1024;
const ELEMENT = /^[^\0\t-\r \u0100-\uffff]{1,1000}$/;

const refuse = (sort: Sort, key: Key, reason: string): never => {
  throw new LockkeeperError('unsupported', `The ${sort} "${showKey(key)}" cannot be added: ${reason}.`);
};

/** Gives the record's text, in one piece unless it is large. Fails if Breezy could not read the record. */
export async function accept(
  format: PackFormat,
  sort: Sort,
  { key, parents = [], bytes }: NewRecord,
): Promise<NewRecord['bytes']> {
  if (!format.suffixes.includes(SUFFIXES[sort])) refuse(sort, key, 'this format has no such records');
  const { keyElements, referenceLists } = indexShape(format, SUFFIXES[sort]);
  for (const elements of [key, ...parents].map((each) => each.split('\0')))
    if (elements.length !== keyElements || !elements.every((element) => ELEMENT.test(element)))
      refuse(sort, key, "its key or a parent's is malformed");
  if (referenceLists === 0 && parents.length > 0) refuse(sort, key, 'such records have no parents');
  const text = Buffer.isBuffer(bytes) ? bytes : await gather(bytes);
  if (sort === 'page' && !(Buffer.isBuffer(text) && key === `sha1:${createHash('sha1').update(text).digest('hex')}`))
    refuse(sort, key, 'its key is not its SHA-1');
  return text;
}

async function gather(chunks: AsyncIterable<Buffer>): Promise<NewRecord['bytes']> {
  const [iterator, first] = [chunks[Symbol.asyncIterator](), [] as Buffer[]];
  for (let size = 0; size <= GATHERED_BYTES;) {
    const next = await iterator.next();
    if (next.done) return Buffer.concat(first);
    first.push(next.value);
    size += next.value.length;
  }
  return (async function* () {
    yield* first.splice(0);
    yield* { [Symbol.asyncIterator]: () => iterator };
  })();
}
