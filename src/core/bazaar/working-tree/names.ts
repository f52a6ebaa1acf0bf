/** Which of a history's names may be written. They are other people's text. This module is pure. */
import { groupBy } from '../../support/group-by';
import { isUnusableOnWindows, mayLeaveMachine } from '../../support/local-paths';
import { asUnicode } from '../records/texts';
import type { Item } from './entry';

export type Objection = 'control' | 'windows-name' | 'network-link' | 'long-path';

/** Programs take their settings, and with them commands to run, from a folder of such a name at any depth. */
const CONTROL_NAME = /^(\.(bzr|git|hg|jj|sl)|(bzr|git|hg|jj|sl)~\d+)$/;
/** In bytes. Windows has no limit that a history can reach. */
const LONGEST_PATH: Partial<Record<NodeJS.Platform, number>> = { linux: 4095, win32: Infinity };
const LONGEST_PATH_ELSEWHERE = 1023;

export const nameOf = ({ path }: Item): string => path.slice(path.lastIndexOf('/') + 1);

/** Names that any disk takes for the same have the same fold. HFS+ ignores some marks, and Windows a last dot or space. */
function fold(name: string): string {
  const plain = /^[ -~]*$/.test(name)
    ? name
    : name
        .normalize('NFKD')
        .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
        .toLowerCase()
        .toUpperCase()
        .normalize('NFKD');
  let end = plain.length;
  while (plain[end - 1] === '.' || plain[end - 1] === ' ') end--;
  return plain.slice(0, end).toLowerCase();
}

/** On every system, since a tree may be copied to another. Windows ends a name at a backslash or a colon. */
function isControlName(name: string): boolean {
  return name.split('\\').some((part) => CONTROL_NAME.test(fold(part.split(':', 1)[0] ?? '')));
}

/** What is known without asking the disk. */
export function objectionTo(item: Item, root: string, platform: NodeJS.Platform): Objection | undefined {
  const { entry, path } = item;
  const name = nameOf(item);
  if (isControlName(name)) return 'control';
  if (platform === 'win32') {
    if (isUnusableOnWindows(name) || /[^ -\uffff]|\\|^con(in|out)\$$/i.test(name)) return 'windows-name';
    if (entry.kind === 'symlink' && mayLeaveMachine(asUnicode(entry.target))) return 'network-link';
  }
  const longest = LONGEST_PATH[platform] ?? LONGEST_PATH_ELSEWHERE;
  return Buffer.byteLength(root) + 1 + Buffer.byteLength(path) > longest ? 'long-path' : undefined;
}

/**
 * The few items to try on the disk. If it holds each of these groups in a folder, it holds the whole tree.
 * @param items Without the root.
 */
export function trialsOf(items: readonly Item[]): Item[][] {
  const folders = [...groupBy(items, ({ entry }) => entry.parent).values()];
  const alike = folders.flatMap((siblings) => [...groupBy(siblings, (item) => fold(nameOf(item))).values()]);
  return [
    ...alike.filter((group) => group.length > 1),
    ...folders.flatMap(shortNameTrial),
    ...[...new Set([...extremes(items), ...firstWithEachOddity(items)])].map((item) => [item]),
  ];
}

/** Windows gives a long name a second one such as `PROGRA~1`, which a sibling may have as its own. */
function shortNameTrial(siblings: readonly Item[]): Item[][] {
  const isShort = (item: Item): boolean => /^[^.]{1,6}~\d{1,6}(\.[^.]{1,3})?$/.test(nameOf(item));
  return siblings.some(isShort) ? [[...siblings.filter((item) => !isShort(item)), ...siblings.filter(isShort)]] : [];
}

/** Disks count a name in bytes or in UTF-16, and some decompose it first. */
function extremes(items: readonly Item[]): Item[] {
  const measures: ((item: Item) => number)[] = [
    ({ entry }) => entry.name.length,
    (item) => nameOf(item).length,
    (item) => nameOf(item).normalize('NFD').length,
    ({ entry }) => (entry.kind === 'symlink' ? entry.target.length : 0),
  ];
  return measures.flatMap((measure) => {
    let [most, found]: [number, Item[]] = [0, []];
    for (const item of items) if (measure(item) > most) [most, found] = [measure(item), [item]];
    return found;
  });
}

/** A memory stick or a share has Windows' rules on any system, and APFS refuses characters that it does not know. */
function firstWithEachOddity(items: readonly Item[]): Item[] {
  const seen = new Set<string>();
  return items.filter((item) => {
    const before = seen.size;
    const name = nameOf(item);
    for (const odd of name.match(/[^\w .-]|[ .]$/gu) ?? []) seen.add(odd);
    const [word = ''] = /^\w*/.exec(name) ?? [];
    if (isUnusableOnWindows(word) && isUnusableOnWindows(name)) seen.add(word.toLowerCase());
    return seen.size > before;
  });
}
