/** What stops work, or one command, here. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Listing, Lock } from '../locks/lock';
import type { FindOptions } from '../locks/scanner';
import { Memo } from '../support/memo';
import { stillHeld } from './bystanders';
import { mayStop, type Invocation } from './command-line';
import type { Keeper } from './keeper';

/** A shell's prompt and the like hold a lock for less than this. */
const FLEETING_MS = 500;

/** Gives a test of whether a lock belongs to the work tree at a location. In doubt, it does. */
async function ownTreeTest({ scanner }: Keeper, location: string, call: FindOptions): Promise<(lock: Lock) => boolean> {
  const { sites, errors } = await scanner.find(location, call);
  const options = { call, memo: new Memo(), follow: 'trees' } as const;
  const layouts = await Promise.all(sites.map(({ site }) => scanner.survey(site, options).catch(() => undefined)));
  return (lock) =>
    errors.length > 0 ||
    sites.some(({ site }) => site.url === lock.root) ||
    layouts.some((layout) => !layout || layout.isOwn?.(lock));
}

/** As `locksAt`, without the locks that block only another work tree. */
export async function blockersAt(keeper: Keeper, target: string, call: FindOptions): Promise<Listing> {
  const named = await keeper.scanner.readLockAt(target, call);
  if (named) return named;
  const { locks, errors } = await keeper.list([target], call);
  const isShared = (lock: Lock): boolean => keeper.scanner.providerOf(lock.system).habits.isShared?.(lock) ?? true;
  if (locks.every(isShared)) return { locks, errors };
  const isOwn = await ownTreeTest(keeper, target, call);
  return { locks: locks.filter((lock) => isShared(lock) || isOwn(lock)), errors };
}

/** The locks that can stop some command of a line. */
export async function blockersOf(keeper: Keeper, line: readonly Invocation[], call: FindOptions): Promise<Lock[]> {
  const found = new Map<string, Lock>();
  for (const folder of new Set(line.map((invocation) => invocation.folder))) {
    const { locks } = await keeper.list([folder], call);
    if (locks.length === 0) continue;
    const isOwn = await ownTreeTest(keeper, folder, call);
    const here = line.filter((invocation) => invocation.folder === folder);
    for (const lock of locks)
      if (here.some((each) => mayStop(keeper.scanner, lock, each, isOwn(lock)))) found.set(lock.url, lock);
  }
  return [...found.values()];
}

/** As `blockersOf`, without those that are gone a moment later. */
export async function lastingBlockersOf(
  keeper: Keeper,
  line: readonly Invocation[],
  call: FindOptions,
): Promise<Lock[]> {
  const first = await blockersOf(keeper, line, call);
  if (first.length === 0) return [];
  await delay(FLEETING_MS);
  return stillHeld(first, await blockersOf(keeper, line, call));
}
