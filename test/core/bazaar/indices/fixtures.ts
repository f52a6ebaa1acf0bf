import { createHash } from 'node:crypto';
import { openIndex, PageCache } from '../../../../src/core/bazaar/indices';
import { intercept, memoryTransport } from '../../../support/faults';

const digest = (seed, algorithm = 'md5') => createHash(algorithm).update(String(seed)).digest('hex');

/** Sorted entries like those of `pack-names`. Wide keys make deep trees from few entries. */
export function names(count, width = 1) {
  const keyOf = (place) => Array.from({ length: width }, (_, part) => digest(`${place}/${part}`)).join('');
  return Array.from({ length: count }, (_, place) => keyOf(place))
    .sort()
    .map((key, place) => ({ key, value: `${place} 72` }));
}

export const asEntries = (pairs) => pairs.map(({ key, value }) => ({ key: [key], value, references: [] }));

/** Opens `bytes` as an index. `requests` gains the ranges of each request. */
export async function open(
  bytes,
  { readSize = 65536, cache = new PageCache(), size = bytes.length, signal = undefined } = {},
) {
  const memory = memoryTransport();
  await memory.put('index', bytes);
  const requests = [];
  const transport = intercept(memory, (name, [, ranges], proceed) => (requests.push(ranges), proceed()));
  Object.assign(memory.capabilities, { recommendedReadSize: readSize });
  return { index: await openIndex(transport.withCall({ signal }), 'index', size, cache), requests };
}

export const bytesOf = (requests) => requests.flat().reduce((sum, range) => sum + range.length, 0);

export async function collect(index) {
  const entries = [];
  for await (const entry of index.entries()) entries.push(entry);
  return entries;
}
