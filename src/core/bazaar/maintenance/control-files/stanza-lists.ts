/** A tree's lists of conflicts and of merged files: a header line, then stanzas of `key: value` lines. */
import { isUtf8 } from 'node:buffer';

type Stanza = ReadonlyMap<string, string>;

export interface StanzaList {
  readonly header: string;
  /** `isCut` says that its last line has no end. */
  isUsable(stanza: Stanza, isCut: boolean): boolean;
}

/** The keys that each type of conflict must have. */
const conflictKeys: readonly (readonly [RegExp, readonly string[]])[] = [
  [/^(text|contents|path) conflict$/, ['path']],
  [/^(unversioned|missing|deleting|non-directory) parent$/, ['path', 'action']],
  [/^(duplicate|duplicate id|parent loop)$/, ['path', 'action', 'conflict_path']],
];

export const conflictList: StanzaList = {
  header: 'BZR conflict list format 1\n',
  isUsable: (stanza) =>
    conflictKeys.some(([type, keys]) => type.test(stanza.get('type') ?? '') && keys.every((key) => stanza.has(key))),
};

export const mergeHashList: StanzaList = {
  header: 'BZR merge-modified list format 1\n',
  // An id that is cut names no file, so its hash is never asked for.
  isUsable: (stanza, isCut) => stanza.has('file_id') && (stanza.has('hash') || isCut),
};

/** Gives `undefined` for a sound file, and else a sound one, of the stanzas that are whole. */
export function salvageStanzas(bytes: Buffer, list: StanzaList): { count: number; data: Buffer } | undefined {
  const text = bytes.toString('latin1');
  if (!text.startsWith(list.header)) return { count: 0, data: Buffer.from(list.header) };
  const blocks = text
    .slice(list.header.length)
    .split(/(?<=^|\n)\n+/)
    .filter((block) => block !== '');
  const whole = blocks.filter((block) => {
    // Breezy drops the last byte of a line, whether or not it is a line end.
    const stanza = parseStanza(block.slice(0, -1));
    return stanza !== undefined && list.isUsable(stanza, !block.endsWith('\n'));
  });
  if (whole.length === blocks.length) return undefined;
  return { count: whole.length, data: Buffer.from(list.header + whole.join('\n'), 'latin1') };
}

function parseStanza(block: string): Stanza | undefined {
  if (!isUtf8(Buffer.from(block, 'latin1'))) return undefined;
  const stanza = new Map<string, string>();
  for (const line of block.split('\n')) {
    // A tab continues the value above.
    if (line.startsWith('\t') && stanza.size > 0) continue;
    const [, key, value = ''] = /^([\w-]+): (.*)$/s.exec(line) ?? [];
    if (key === undefined) return undefined;
    stanza.set(key, value);
  }
  return stanza;
}
