/** The SHA-1 that other records give for a record of format 2a. */
import { createHash } from 'node:crypto';
import type { Key, Sort } from '../../records/keys';
import type { Records } from '../../records/records';

export const IGNORE = { onUnreadable: (): void => undefined };

export const sha1Of = (bytes: Buffer): string => createHash('sha1').update(bytes).digest('hex');

export const EMPTY_SHA1 = sha1Of(Buffer.alloc(0));

/** An entry's lines are its kind and id, its parent, its name and its revision. A file's go on with its SHA-1. */
const ENTRY = /\0\d+\n(file|dir|symlink|tree): ([^\n]+)\n[^\n]*\n[^\n]*\n([^\n]+)(?:\n([\da-f]{40})(?=\n))?/g;

/** Nothing vouches for a revision or a signature. */
export async function digestsOf(records: Records, sort: Sort, keys: readonly Key[]): Promise<Map<Key, string>> {
  if (sort === 'page') return new Map(keys.map((key) => [key, key.slice('sha1:'.length)]));
  if (sort === 'text') return textDigests(records);
  const digests = new Map<Key, string>();
  for await (const { key, bytes } of records.read('revision', sort === 'inventory' ? keys : [], IGNORE))
    digests.set(key, /l14:inventory-sha140:([\da-f]{40})e/.exec(bytes.toString('latin1'))?.[1] ?? '');
  return digests;
}

/** Of every text that some page names. */
export async function textDigests(records: Records): Promise<Map<Key, string>> {
  const digests = new Map<Key, string>();
  for await (const { bytes } of records.read('page', (await records.all('page')).keys(), IGNORE))
    for (const [, kind, file, revision, digest = ''] of bytes.toString('latin1').matchAll(ENTRY)) {
      const key = `${file}\0${revision}`;
      // A copy, since a part of a string keeps the whole page alive.
      if (!digests.has(key))
        digests.set(Buffer.from(key, 'latin1').toString('latin1'), kind === 'file' ? copyOf(digest) : EMPTY_SHA1);
    }
  return digests;
}

const copyOf = (digest: string): string => Buffer.from(digest, 'hex').toString('hex');
