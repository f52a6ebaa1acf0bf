/**
 * A shortcut for a listing of thousands of local repositories, nearly all of which have nothing to report. It answers
 * "quiet" only with proof. Any lock, link, unknown folder or error leaves the site to `survey`.
 */
import { lstatSync, readdirSync } from 'node:fs';
import { CONTROL } from './layout/git-directory';
import { GC_PID, OBJECT_LOCKS, REF_FOLDERS } from './layout/lock-places';

const SEARCHED = [...REF_FOLDERS, 'info'];
const PASSED_OVER = ['objects', 'hooks', 'branches'];
const NEEDS_A_SURVEY = new RegExp(`\\.(lock|new)$|^(${GC_PID}|commondir)$`);

function hasNoLock(folder: string): boolean {
  return readdirSync(folder, { withFileTypes: true }).every((entry) =>
    entry.isDirectory() ? hasNoLock(`${folder}/${entry.name}`) : entry.isFile() && !entry.name.endsWith('.lock'),
  );
}

export function isQuiet(root: string): boolean {
  const has = (path: string): boolean => lstatSync(`${root}/${path}`, { throwIfNoEntry: false }) !== undefined;
  try {
    if (!lstatSync(`${root}/${CONTROL}`).isDirectory() || has('.gitmodules') || has('.gitmodules.lock')) return false;
    const entries = readdirSync(`${root}/${CONTROL}`, { withFileTypes: true });
    const isPlain = (entry: (typeof entries)[number]): boolean => {
      const { name } = entry;
      if (!entry.isDirectory()) return entry.isFile() && !NEEDS_A_SURVEY.test(name);
      return SEARCHED.includes(name) ? hasNoLock(`${root}/${CONTROL}/${name}`) : PASSED_OVER.includes(name);
    };
    return (
      entries.filter((entry) => (entry.isFile() ? /^HEAD$/ : /^(objects|refs)$/).test(entry.name)).length === 3 &&
      entries.every(isPlain) &&
      ![...OBJECT_LOCKS.keys()].some((path) => has(`${CONTROL}/${path}`))
    );
  } catch {
    return false;
  }
}
