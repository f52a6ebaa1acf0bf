/** The tags file: nothing at all, or a bencoded dictionary from names, in order, to revision ids. */
import { isUtf8 } from 'node:buffer';

export interface SalvagedTags {
  readonly count: number;
  /** A sound file, of the pairs before the damage. */
  readonly data: Buffer;
}

/** Gives `undefined` for a sound file. */
export function salvageTags(bytes: Buffer): SalvagedTags | undefined {
  if (bytes.length === 0) return undefined;
  if (bytes.toString('latin1', 0, 1) !== 'd') return { count: 0, data: Buffer.from('de') };
  let whole = { count: 0, end: 1 };
  let position = 1;
  let previous: Buffer | undefined;
  for (let count = 1; ; count++) {
    const name = readString(bytes, position);
    const target = name && readString(bytes, name.end);
    if (!name || !target || !isUtf8(name.value) || (previous && previous.compare(name.value) >= 0)) break;
    previous = name.value;
    position = target.end;
    // Zeros that start within a revision id still fill its length.
    if (!target.value.includes(0)) whole = { count, end: position };
  }
  if (position === bytes.length - 1 && bytes.toString('latin1', position) === 'e') return undefined;
  return { count: whole.count, data: Buffer.concat([bytes.subarray(0, whole.end), Buffer.from('e')]) };
}

/** The tags before any damage. Names and revisions are latin1, so that every byte survives. */
export function readTags(bytes: Buffer): Map<string, string> {
  const sound = salvageTags(bytes)?.data ?? bytes;
  const tags = new Map<string, string>();
  for (let position = 1; ;) {
    const name = readString(sound, position);
    const target = name && readString(sound, name.end);
    if (!name || !target) return tags;
    tags.set(name.value.toString('latin1'), target.value.toString('latin1'));
    position = target.end;
  }
}

export function formatTags(tags: ReadonlyMap<string, string>): Buffer {
  const texts = [...tags].sort(([left], [right]) => (left < right ? -1 : 1)).flat();
  return Buffer.from(`d${texts.map((text) => `${text.length}:${text}`).join('')}e`, 'latin1');
}

function readString(bytes: Buffer, start: number): { value: Buffer; end: number } | undefined {
  const prefix = /^(0|[1-9]\d*):/.exec(bytes.toString('latin1', start, start + 12));
  if (!prefix) return undefined;
  const from = start + prefix[0].length;
  const end = from + Number(prefix[1]);
  return end <= bytes.length ? { value: bytes.subarray(from, end), end } : undefined;
}
