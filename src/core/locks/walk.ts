/** Finds all the sites below a location. */
import { existsSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { throwIfCancelled } from '../support/cancellation';
import { hasCode, LockkeeperError } from '../support/errors';
import { limits } from '../support/limits';
import { displayUrl, nativePath } from '../support/location';
import { forEachSliced } from '../support/scheduling';
import { WorkQueue } from '../support/work-queue';
import type { Entry } from '../transport/backend';
import { BulkListing } from '../transport/bulk-listing';
import { listBlocking, LocalBackend } from '../transport/local';
import { PartialListing } from '../transport/partial-listing';
import type { Transport } from '../transport/transport';
import { WalkBudget } from '../transport/walk-budget';
import type { Found } from './finder';
import type { Problem } from './lock';
import { problemAt } from './problem';
import type { Provider } from './provider';

export interface WalkOptions {
  /** Names of directories that are not entered. */
  readonly exclude?: readonly string[];
  /** Called for each directory that was listed, with its depth below the start. */
  readonly onDirectory?: (url: string, depth: number) => void;
  /** The caller wants only locks and problems, so sites that are known to have none may be left out. */
  readonly skipQuiet?: boolean;
  /** Offered each local site that is known to be inert. One that it takes is left out. The walk then blocks, in slices. */
  readonly takeInert?: (found: Found) => boolean;
  /** Called for each listing that the walk has loaded. Later reads below its root should use it too. */
  readonly onBulkListing?: (listing: BulkListing) => void;
  readonly onProblem: (problem: Problem) => void;
  readonly onFound: (found: Found) => void | Promise<void>;
}

type Unlisted = { readonly path: string; readonly depth: number };

/** Enough to keep the disk busy, or all the handles of a pipelined connection. More would only wait, in memory. */
export function concurrencyFor(transport: Transport): number {
  return transport.capabilities.pipelined ? 1200 : transport.capabilities.local ? 8 : 64;
}

/** Visits every site at or below `start`. Links are not followed, so a loop of them costs nothing. */
export async function findBelow(providers: readonly Provider[], start: Transport, options: WalkOptions): Promise<void> {
  const skipped = new Set([...(options.exclude ?? []), ...providers.map((provider) => provider.controlName)]);
  const queue = new WorkQueue(concurrencyFor(start));
  const budget = new WalkBudget(start);
  const skipsQuiet = options.skipQuiet && start.capabilities.blocking;
  const blocking = skipsQuiet || options.takeInert;
  const { host } = start.location;
  const quietTests = blocking
    ? await Promise.all(providers.map(async (provider) => provider.quietTest?.(skipsQuiet === true)))
    : [];
  const blockingStart = start.withBackend(() => new LocalBackend(host, true));
  /** The directories that a monitor's blocking walk lists next. It goes a level at a time. */
  const nextLevel: Unlisted[] = [];
  /** Of the systems that it has met. Asking for one takes a tenth of the time of a visit, which others are spared. */
  const usualLocks: string[] = [];

  /** The sites in a listed directory that need a survey, and the entries to enter. */
  const examine = (base: Transport, path: string, entries: readonly Entry[]): { sites: Found[]; children: Entry[] } => {
    const sites: Found[] = [];
    let isSealed = false;
    providers.forEach((provider, index) => {
      const { scope, sealed = false } = provider.recognise(entries, path) ?? {};
      const quiet = scope && quietTests[index]?.(path, scope, nativePath(host, path));
      isSealed ||= sealed;
      if (!scope || (quiet && skipsQuiet)) return;
      const { usualLock } = provider;
      if (options.takeInert && usualLock && !usualLocks.includes(usualLock)) usualLocks.push(usualLock);
      // The test has brought the site's few files into the cache, so reading them may block too.
      const found = { provider, scope, directory: (quietTests[index] ? blockingStart : base).onSameServer(path) };
      if (quiet !== 'inert' || !options.takeInert?.(found)) sites.push(found);
    });
    const isEntered = ({ name, kind = 'directory' }: Entry): boolean => kind === 'directory' && !skipped.has(name);
    return { sites, children: isSealed ? [] : entries.filter(isEntered) };
  };

  const visit = async (directory: Transport, depth: number, kind: Entry['kind']): Promise<void> => {
    let entries: Entry[];
    try {
      if (kind === undefined && (await directory.statIfPresent(''))?.kind !== 'directory') return;
      if (depth > limits.directoryDepth) throw tooDeep(directory);
      entries = await budget.read(directory, (each) => each.list());
    } catch (error) {
      budget.failed(error);
      // A directory that went away holds no locks. One whose name is not UTF-8 only seems to have gone.
      const gone = hasCode(error, 'not-found') && depth > 0 && !directory.path.includes('\uFFFD');
      if (!gone) options.onProblem(problemAt(directory.url, error));
      if (!(error instanceof PartialListing)) return;
      entries = error.entries;
    }
    const listing = directory.listsInBulk ? await loadInBulk(providers, directory, entries) : undefined;
    if (listing) {
      options.onBulkListing?.(listing);
      return visit(listing.view(directory), depth, 'directory');
    }
    options.onDirectory?.(directory.url, depth);
    const { sites, children } = examine(directory, directory.path, entries);
    budget.found(
      directory.path,
      children.map(({ name }) => name),
    );
    for (const { name, kind } of children) {
      if (blocking) enter({ path: directory.clone(name).path, depth: depth + 1 });
      else queue.add(() => visit(directory.clone(name), depth + 1, kind));
    }
    for (const site of sites) await options.onFound(site);
  };

  /** The same with no promises, which would cost more than the system calls do. It leaves every failure to `visit`. */
  const visitBlocking = ({ path, depth }: Unlisted): void => {
    throwIfCancelled(start.call.signal);
    const entries = depth > limits.directoryDepth ? undefined : listBlocking(nativePath(host, path));
    if (!entries) return queue.add(() => visit(start.onSameServer(path), depth, 'directory'));
    const { sites, children } = examine(start, path, entries);
    for (const site of sites) queue.add(async () => options.onFound(site));
    for (const { name } of children) enter({ path: `${path}/${name}`, depth: depth + 1 });
  };

  /** A listing shows nothing before its end, so it goes deep first, which takes less memory. */
  const enter = skipsQuiet ? visitBlocking : (directory: Unlisted): void => void nextLevel.push(directory);

  const mayWait = ({ path }: Unlisted): boolean =>
    usualLocks.length > 0 && !usualLocks.some((lock) => existsSync(nativePath(host, `${path}/${lock}`)));

  queue.add(() => visit(start, 0, 'directory'));
  await queue.drain();
  while (nextLevel.length > 0) {
    // A person waits for the locks, so the sites that seem to have one are read before the others are listed.
    const others: Unlisted[] = [];
    await forEachSliced(nextLevel.splice(0), (each) => (mayWait(each) ? others.push(each) : visitBlocking(each)));
    if (others.length > 0) await queue.drain();
    await forEachSliced(others, visitBlocking);
    await (nextLevel.length > 0 ? nextTurn() : queue.drain());
  }
}

/** Gives `undefined` where that is unwise or fails. The plain walk then says what is wrong, and where. */
async function loadInBulk(
  providers: readonly Provider[],
  directory: Transport,
  entries: readonly Entry[],
): Promise<BulkListing | undefined> {
  try {
    const verdicts = await Promise.all(
      providers.map(async (provider) => provider.holdsOnlyHistory?.(directory, entries)),
    );
    if (!verdicts.includes(true)) return undefined;
    const listing = new BulkListing(directory);
    await listing.load(directory.call);
    return listing;
  } catch {
    return undefined;
  }
}

function tooDeep(directory: Transport): LockkeeperError {
  return new LockkeeperError(
    'too-large',
    `${displayUrl(directory.url)} is more than ${limits.directoryDepth} levels deep, and was not searched. Name it directly.`,
  );
}
