/** Finds the paths of locks in a line of a terminal. This module is pure. */
import { isAbsolute, resolve } from 'node:path';
import { displayUrl } from '../../core/doors/locations';
import type { Systems } from '../../core/doors/locks';

export interface LockPath {
  readonly startIndex: number;
  readonly length: number;
  /** A whole path, or the URL of a known lock. */
  readonly location: string;
}

/** Only quotes tell where a path with spaces starts. An apostrophe within a word is none. */
const CANDIDATES = [/(?<!\w)['"`]([^'"`]+)['"`]/g, /([^\s'"`()<>]*[^\s'"`()<>.,:;])/g];
/** A click must not contact a server that some program's output names. */
const ELSEWHERE = /^([\\/]{2}|[\w+.-]{2,}:)/;
const PART_OF_NAME = /^[\w/\\-]|^\.\w/;

/** @param known The URLs of held locks, which are found under any name. */
export function findLockPaths(
  { providers }: Systems,
  line: string,
  known: readonly string[],
  folder: string | undefined,
): LockPath[] {
  const found: LockPath[] = [];
  function add(startIndex: number, { length }: string, location: string): void {
    const overlaps = (other: LockPath): boolean =>
      startIndex < other.startIndex + other.length && other.startIndex < startIndex + length;
    if (!found.some(overlaps)) found.push({ startIndex, length, location });
  }
  for (const url of known) {
    const path = displayUrl(url);
    for (const text of new Set([url, path, path.replaceAll('\\', '/')])) {
      const at = line.indexOf(text);
      if (at >= 0 && !/[\w./\\-]/.test(line.charAt(at - 1)) && !PART_OF_NAME.test(line.slice(at + text.length)))
        add(at, text, url);
    }
  }
  for (const { 0: whole, 1: text = '', index } of CANDIDATES.flatMap((pattern) => [...line.matchAll(pattern)])) {
    const path = text.replaceAll('\\', '/');
    if (ELSEWHERE.test(text) || !providers.some(({ habits }) => habits.lockPath?.test(path))) continue;
    if (folder !== undefined || isAbsolute(text)) add(index + whole.indexOf(text), text, resolve(folder ?? '', text));
  }
  return found;
}
