/** What Git takes as a ref's name, as a loose ref, and as packed-refs. */

const BAD_NAME = /[^!-~\u0080-\uffff]|[~^:?*[\\]|\.\.|@\{|\/[./]|\.lock(\/|$)|[./]$/;
const VALUES = { 40: /^[0-9a-f]{40}(?=\s|$)/i, 64: /^[0-9a-f]{64}(?=\s|$)/i };
const PACKED = { 40: /^[0-9a-f]{40} [^\0]+$/i, 64: /^[0-9a-f]{64} [^\0]+$/i };
const NULL_ID = /^0+$/;

export const isWellNamed = (name: string): boolean => !BAD_NAME.test(name);

export const isSymbolic = (value: string): boolean => value.startsWith('ref:');

/** An object's id, or `ref: NAME`. Gives `undefined` for a broken ref. */
export function parseRef(content: string, idLength: 40 | 64): string | undefined {
  const id = VALUES[idLength].exec(content)?.[0];
  if (id !== undefined) return NULL_ID.test(id) ? undefined : id;
  const target = /^ref:\s*([^\0]+?)\s*$/.exec(content.slice(0, 4096))?.[1];
  return target !== undefined && isWellNamed(target) ? `ref: ${target}` : undefined;
}

export function describeBroken(content: string): string {
  if (content.trim() === '') return 'is empty';
  return /^\0+$/.test(content) ? 'is full of NULs, as after a power cut' : 'holds nothing that Git can read';
}

export interface PackedRefs {
  readonly refs: ReadonlyMap<string, string>;
  /** The number of the first line that makes Git give up on the whole file. */
  readonly badLine?: number;
  /** How many lines start with a ref, and have their end. */
  readonly wholeRefLines: number;
  /** The object on a last line that has lost its end. */
  readonly cutId?: string;
}

export function parsePackedRefs(text: string, idLength: 40 | 64): PackedRefs {
  const refs = new Map<string, string>();
  const lines = text.split('\n');
  let badLine: number | undefined;
  let wholeRefLines = 0;
  lines.forEach((line, index) => {
    const isLast = index === lines.length - 1;
    if (!isLast && line.startsWith(' refs/', idLength)) wholeRefLines++;
    const isRef = !isLast && PACKED[idLength].test(line) && !line.endsWith('\r');
    if (isRef) refs.set(line.slice(idLength + 1), line.slice(0, idLength));
    const isSound = isLast
      ? line === ''
      : isRef ||
        (index === 0 && line.startsWith('# pack-refs with:')) ||
        (line.startsWith('^') && line.length === idLength + 1 && PACKED[idLength].test(lines[index - 1] ?? ''));
    if (!isSound) badLine ??= index + 1;
  });
  return { refs, badLine, wholeRefLines, cutId: VALUES[idLength].exec(lines.at(-1) ?? '')?.[0] };
}
