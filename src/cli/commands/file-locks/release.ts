/** Asks what has to be asked, and then unlocks exactly the locks that were shown. */
import { describeClaim, isDone, type FileLock, type FileLockTree } from '../../../core/doors/file-locks';
import { plural, printable } from '../../../core/doors/support';
import type { Arguments } from '../../shell/command';
import { warn } from '../../shell/output';
import { report } from './targets';
import type { Trees } from './trees';

/** Each lock with what the person calls its file. */
export type Chosen = Map<FileLock, string>;

/** Gives whether all are free. */
export async function release(trees: Trees, tree: FileLockTree, chosen: Chosen, args: Arguments): Promise<boolean> {
  const nameOf = (lock: FileLock): string => printable(chosen.get(lock) ?? lock.path);
  const claimOn = (lock: FileLock): string => `${nameOf(lock)} is locked by ${describeClaim(lock)}.`;

  /** Gives those that may go on. */
  async function agreed(locks: FileLock[], fact: typeof nameOf, risk: string, action: string): Promise<FileLock[]> {
    if (locks.length === 0 || args.has('yes')) return locks;
    const [first = '', ...more] = locks.map(fact);
    if (await trees.confirm(first, [...more, risk], `${action} ${plural(locks.length, 'lock')}`)) return locks;
    for (const lock of locks) {
      if (trees.call.interactive) warn(`Left ${nameOf(lock)} alone. You did not confirm.`);
      else warn(`${fact(lock)} There is no terminal to confirm at. Add --yes to unlock it.`);
    }
    return [];
  }

  // Where the server will not say whose a lock is, it is asked without force, and then it decides.
  const isOwn = ({ mine }: FileLock): boolean => mine ?? !args.has('force');
  const own = [...chosen.keys()].filter(isOwn);
  const others = [...chosen.keys()].filter((lock) => !isOwn(lock));
  for (const lock of args.has('force') ? [] : others)
    warn(`${claimOn(lock)} ${lock.elsewhere ? 'Unlock it there' : 'Ask them'}, or add --force to break it.`);

  const paths = own.map(({ path }) => path);
  const unshared = paths.length > 0 ? await tree.unsharedWork(paths, trees.call) : undefined;
  const workOn = (lock: FileLock): string => `${nameOf(lock)} has ${unshared?.get(lock.path)} changes.`;
  const changed = own.filter(({ path }) => unshared?.has(path));
  const conflict = 'Whoever locks it next will not have them.';
  if (args.has('yes')) for (const lock of changed) warn(`${workOn(lock)} ${conflict}`);
  const toUnlock = [
    ...own.filter(({ path }) => !unshared?.has(path)),
    ...(await agreed(changed, workOn, conflict, 'Release')),
  ];
  const loss = 'The owner is not told, and may have changes that cannot be merged.';
  const toBreak = args.has('force') ? await agreed(others, claimOn, loss, 'Break') : [];

  const names = new Map([...chosen].map(([{ path }, name]) => [path, name]));
  let done = 0;
  for (const [method, locks] of [['unlock', toUnlock] as const, ['break', toBreak] as const]) {
    if (locks.length === 0) continue;
    const results = await tree[method](locks, {
      ...trees.call,
      onResult: (result) => report(result, names.get(result.path)),
    });
    done += results.filter(isDone).length;
  }
  return done === chosen.size;
}
