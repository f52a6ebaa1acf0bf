// What the lines of both formats share.
import { limits } from '../../support/limits';
import { damaged, joinKey, tooLarge, type IndexEntry } from './graph-index';
import type { Header } from './header';

/** As on a leaf of a B+tree. */
export function formatLine({ key, references, value }: IndexEntry): string {
  const lists = references.map((list) => list.map(joinKey).join('\r')).join('\t');
  return `${joinKey(key)}\0${lists}\0${value}\n`;
}

/** A copy to keep for long. A part of a string keeps all of it alive, which here is a whole page. */
export function detached(text: string): string {
  return Buffer.from(text, 'latin1').toString('latin1');
}

export function parseKey(text: string, header: Header): string[] {
  // Most keys have one element, and splitting is slow.
  if (header.keyElements === 1 && text !== '' && text.length <= limits.indexKeyBytes && !text.includes('\0'))
    return [text];
  const key = text.length > limits.indexKeyBytes ? [] : text.split('\0');
  if (key.length !== header.keyElements || key.includes('')) throw damaged(header.name, 'a key is malformed');
  return key;
}

/** A line is a key, a middle and a value, with a NUL between them. Only the value is sure to hold none. */
export function splitLine(line: string, header: Header): { key: string[]; middle: string; value: string } {
  let keyEnd = -1;
  for (let element = 0; element < header.keyElements; element++) {
    keyEnd = line.indexOf('\0', keyEnd + 1);
    if (keyEnd < 0) break;
  }
  const middleEnd = line.lastIndexOf('\0');
  if (keyEnd < 0 || middleEnd === keyEnd) throw damaged(header.name, 'an entry is malformed');
  return {
    key: parseKey(line.slice(0, keyEnd), header),
    middle: line.slice(keyEnd + 1, middleEnd),
    value: line.slice(middleEnd + 1),
  };
}

export function splitReferences(text: string, header: Header): string[][] {
  if (header.referenceLists === 0 && text === '') return [];
  const lists = text.split('\t');
  if (lists.length !== header.referenceLists) throw damaged(header.name, 'an entry has malformed references');
  const references = lists.map((list) => (list === '' ? [] : list.split('\r')));
  if (references.reduce((sum, list) => sum + list.length, 0) > limits.indexReferences) throw tooLarge(header.name);
  return references;
}

/** Follows a walk over a whole index, and fails where it departs from key order or from the header's count. */
export class Tally {
  private count = 0;
  private previous = '';

  constructor(private readonly header: Header) {}

  add(entry: IndexEntry): IndexEntry {
    const key = joinKey(entry.key);
    if (key <= this.previous) throw damaged(this.header.name, 'its keys are out of order');
    if (++this.count > this.header.keyCount) throw damaged(this.header.name, 'it has more keys than its header counts');
    this.previous = key;
    return entry;
  }

  finish(): void {
    if (this.count < this.header.keyCount) throw damaged(this.header.name, 'it has fewer keys than its header counts');
  }
}
