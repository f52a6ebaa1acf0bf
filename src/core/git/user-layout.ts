import type { Lock } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Layout } from '../locks/provider';
import type { Transport } from '../transport/transport';
import type { LockPlace } from './layout/lock-places';
import { pidFileName } from './layout/pid-file';
import { readLock } from './read-lock';

/** A folder with some of the user's own Git files. It may be the home folder, so each lock is asked for by name. */
export function userLayout(folder: Transport, places: ReadonlyMap<string, LockPlace>): Layout {
  const { url } = folder;
  return {
    repository: url,
    links: [],
    suggestions: [],
    problems: [],
    osLockFiles: [],
    watchTargets: () => [{ url, names: [...places.keys()].flatMap((name) => [name, pidFileName(name)]) }],
    readLocks: async ({ call, memo }, report) => {
      const read = ([name, place]: [string, LockPlace]): Promise<Lock | undefined> =>
        readLock({ target: folder.withCall(call).clone(name), place, root: url, repository: url }, memo).catch(
          (error: unknown) => void report(problemAt(folder.urlOf(name), error)),
        );
      return (await Promise.all([...places].map(read))).filter((lock) => lock !== undefined);
    },
  };
}
