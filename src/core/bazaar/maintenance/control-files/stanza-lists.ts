/** A tree's lists of conflicts and of merged files: a header line, then stanzas of `key: value` lines. */
import { isUtf8 } from 'node:buffer';

type Stanza = ReadonlyMap<string, string>;

export interface StanzaList {
  readonly header: string;
  isComplete(stanza: Stanza): boolean;
}

const conflictKeys = new Map([
  ...['text conflict', 'contents conflict', 'path conflict'].map((type) => [type, ['path']] as const),
  ...['unversioned parent', 'missing parent', 'deleting parent', 'non-directory parent'].map(
    (type) => [type, ['path', 'action']] as const,
  ),
  ...['duplicate', 'duplicate id', 'parent loop'].map((type) => [type, ['path', 'action', 'conflict_path']] as const),
] as [string, readonly string[]][]);

export const conflictList: StanzaList = {
  header: 'BZR conflict list format 1\n',
  isComplete: (stanza) => conflictKeys.get(stanza.get('type') ?? '')?.every((key) => stanza.has(key)) ?? false,
};

export const mergeHashList: StanzaList = {
  header: 'BZR merge-modified list format 1\n',
  isComplete: (stanza) => stanza.has('file_id') && stanza.has('hash'),
};

/** Gives `undefined` for a sound file, and else a sound one, of the stanzas that are whole. */
export function salvageStanzas(bytes: Buffer, list: StanzaList): { count: number; data: Buffer } | undefined {
  const text = bytes.toString('latin1');
  if (!text.startsWith(list.header)) return { count: 0, data: Buffer.from(list.header) };
  const blocks = text
    .slice(list.header.length)
    .split(/(?<=\n)\n/)
    .filter((block) => block !== '');
  const whole = blocks.filter((block) => {
    const stanza = parseStanza(block);
    return stanza !== undefined && list.isComplete(stanza);
  });
  if (whole.length === blocks.length) return undefined;
  return { count: whole.length, data: Buffer.from(list.header + whole.join('\n'), 'latin1') };
}

function parseStanza(block: string): Stanza | undefined {
  if (!isUtf8(Buffer.from(block, 'latin1'))) return undefined;
  const stanza = new Map<string, string>();
  for (const line of block.split('\n')) {
    // A tab continues the value above.
    if (line === '' || (line.startsWith('\t') && stanza.size > 0)) continue;
    const [, key, value = ''] = /^([\w-]+): (.*)$/s.exec(line) ?? [];
    if (key === undefined) return undefined;
    stanza.set(key, value);
  }
  return stanza;
}
