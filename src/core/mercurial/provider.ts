import { posix } from 'node:path';
import type { BreakResult, Lock, LockEvent, Problem } from '../locks/lock';
import { breakLockFile } from '../locks/lock-file';
import { problemAt } from '../locks/problem';
import type { Layout, LockNaming, Provider, SurveyOptions } from '../locks/provider';
import type { Emitter } from '../support/emitter';
import { LockkeeperError } from '../support/errors';
import { displayUrl, formatUrl } from '../support/location';
import type { Memo } from '../support/memo';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { readRecord } from './holder';
import {
  breakLockOf,
  CONTROL,
  readLock,
  STORE,
  storelessLock,
  storeLock,
  treeLock,
  type LockPlace,
} from './lock-places';
import { findSource, SHARED_PATH, STORE_SCOPE } from './share';

const LOCK_PATH = /^(.*)\/\.hg\/(?:wlock|lock|store\/lock)(?:\.break)*$/s;

export class MercurialProvider implements Provider, LockNaming {
  readonly system = 'mercurial';
  readonly controlName = CONTROL;
  readonly lockEnding = /[/.-]w?lock(\.break)*$/;

  constructor(private readonly events: Emitter<LockEvent>) {}

  async probe(directory: Transport): Promise<string | undefined> {
    if (!showsLinks(directory)) return undefined;
    return (await hasControl(directory)) ? 'all' : undefined;
  }

  recognise(entries: readonly Entry[]): { scope: string } | undefined {
    return entries.some(({ name, kind }) => name === CONTROL && kind !== 'file') ? { scope: 'all' } : undefined;
  }

  async survey(directory: Transport, scope: string, { call }: SurveyOptions): Promise<Layout> {
    const root = directory.withCall(call);
    const place = displayUrl(root.url);
    if (!showsLinks(root)) {
      throw new LockkeeperError(
        'unsupported',
        `The Mercurial locks of ${place} cannot be read over ${root.location.scheme}://. Use sftp:// or a local path.`,
      );
    }
    const problems: Problem[] = [];
    const [exists, hasStore, source] = await Promise.all([
      hasControl(root),
      root.has(STORE),
      scope === STORE_SCOPE
        ? undefined
        : findSource(root).catch((error: unknown) => void problems.push(problemAt(root.urlOf(SHARED_PATH), error))),
    ]);
    if (!exists) {
      throw new LockkeeperError(
        'no-repository',
        `${place} is not a Mercurial repository. If a share names it, correct that share's .hg/sharedpath.`,
      );
    }
    const places = [
      ...(scope === STORE_SCOPE ? [] : [treeLock]),
      ...(hasStore ? [storeLock] : source ? [] : [storelessLock]),
    ];
    const repository = source ? formatUrl(source.location) : root.url;
    return {
      repository,
      links: source ? [source] : [],
      suggestions: [],
      problems,
      osLockFiles: [],
      watchTargets: () => [CONTROL, ...(hasStore ? [STORE] : [])].map((path) => ({ url: root.urlOf(path) })),
      readLocks: (pass, report) => readLocks(root.withCall(pass.call), repository, places, pass.memo, report),
    };
  }

  siteOfLock(path: string): { path: string; scope: string } | undefined {
    const root = LOCK_PATH.exec(path)?.[1];
    return root === undefined ? undefined : { path: root || '/', scope: 'all' };
  }

  async breakLock(target: Transport, fingerprint: string): Promise<BreakResult> {
    const directory = target.uncancellable().parent();
    if (!directory || !this.siteOfLock(target.path) || !showsLinks(target)) {
      throw new LockkeeperError(
        'unsupported',
        `${displayUrl(target.url)} is not a Mercurial lock on a disk or over sftp, so it cannot be broken.`,
      );
    }
    const result = await breakLockFile(target, fingerprint, {
      withContent: true,
      holderOf: async (file) => (await readRecord(target, file)).holder,
      onEvent: (event) => this.events.emit(event),
    });
    const advice = result.outcome === 'broken' ? await recoveryAdvice(directory) : undefined;
    return advice ? { ...result, advice: [advice, result.advice ?? []].flat().join(' ') } : result;
  }
}

/** A lock is a dangling link, which only a disk and sftp show for what it is. */
function showsLinks({ capabilities }: Transport): boolean {
  return capabilities.local || capabilities.pipelined;
}

async function hasControl(root: Transport): Promise<boolean> {
  const kind = (await root.statIfPresent(CONTROL))?.kind;
  return kind === 'directory' || kind === 'link';
}

async function readLocks(
  root: Transport,
  repository: string,
  places: readonly LockPlace[],
  memo: Memo,
  report: (problem: Problem) => void,
): Promise<Lock[]> {
  const read = (place: LockPlace): Promise<Lock | undefined> =>
    readLock(root, repository, place, memo).catch(
      (error: unknown) => void report(problemAt(root.urlOf(place.path), error)),
    );
  // A `.break` lock is cleared like any other, under one of its own.
  const readBreakLocks = async (place: LockPlace): Promise<Lock[]> => {
    const lock = await read(breakLockOf(place));
    return lock ? [lock, ...(await readBreakLocks(breakLockOf(place)))] : [];
  };
  return (await Promise.all([...places.map(read), ...places.map(readBreakLocks)]))
    .flat()
    .filter((lock) => lock !== undefined);
}

/**
 * A transaction that was cut short leaves its journal beside the store's lock, and hg then refuses to write.
 * @param directory The one that held the broken lock.
 */
async function recoveryAdvice(directory: Transport): Promise<string | undefined> {
  const journals = posix.basename(directory.path) === CONTROL ? ['store/journal', 'journal'] : ['journal'];
  try {
    const found = await Promise.all(journals.map((journal) => directory.has(journal)));
    return found.includes(true)
      ? 'A journal shows an unfinished transaction. Run "hg recover" in the repository before you go on.'
      : undefined;
  } catch {
    // The lock is gone, and that must still be said.
    return 'The journal could not be checked. If hg reports an abandoned transaction, run "hg recover".';
  }
}
