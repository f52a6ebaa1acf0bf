import type { Checking } from '../checks/checker';
import type { BreakResult, Lock, LockEvent, Problem } from '../locks/lock';
import { breakLockFile, isDiskOrSftp } from '../locks/lock-file';
import { problemAt } from '../locks/problem';
import type { Aftermath, Layout, LockNaming, Provider, SurveyOptions } from '../locks/provider';
import type { CheckOptions, CheckReport } from '../checks/report';
import type { Programs } from '../machine/programs';
import type { Emitter } from '../support/emitter';
import { LockkeeperError } from '../support/errors';
import { displayUrl, formatUrl } from '../support/location';
import type { Memo } from '../support/memo';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { mercurialHabits } from './habits';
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

export class MercurialProvider implements Provider, Checking, LockNaming {
  readonly system = 'mercurial';
  readonly controlName = CONTROL;
  readonly habits = mercurialHabits;
  readonly lockEnding = /[/.-]w?lock(\.break)*$/;

  constructor(
    private readonly programs: Programs,
    private readonly events: Emitter<LockEvent>,
  ) {}

  async probe(directory: Transport): Promise<string | undefined> {
    // A lock is a dangling link, which only a disk and sftp show for what it is.
    if (!isDiskOrSftp(directory)) return undefined;
    return (await hasControl(directory)) ? 'all' : undefined;
  }

  recognise(entries: readonly Entry[]): { scope: string } | undefined {
    return entries.some(({ name, kind }) => name === CONTROL && kind !== 'file') ? { scope: 'all' } : undefined;
  }

  async survey(directory: Transport, scope: string, { call }: SurveyOptions): Promise<Layout> {
    const root = directory.withCall(call);
    const place = displayUrl(root.url);
    if (!isDiskOrSftp(root)) {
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
    if (root.capabilities.hidesLinks) throw linksHidden(place);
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

  async breakLock(target: Transport, fingerprint: string, aftermath: Aftermath): Promise<BreakResult> {
    const site = this.siteOfLock(target.path);
    if (!site || !isDiskOrSftp(target)) {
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
    if (result.outcome === 'released' && target.capabilities.hidesLinks) throw linksHidden(displayUrl(target.url));
    if (result.outcome !== 'broken') return result;
    const root = target.uncancellable().onSameServer(site.path);
    aftermath.set(root.url, async () => (await import('./check')).adviceAfterBreak(root, this.programs));
    return result;
  }

  async check(directory: Transport, options: CheckOptions): Promise<CheckReport> {
    return (await import('./check')).checkMercurial(directory, this.programs, options);
  }
}

function linksHidden(place: string): LockkeeperError {
  return new LockkeeperError(
    'unsupported',
    `The Mercurial locks of ${place} cannot be read: they are symbolic links, which this server hides. Use another SFTP server, or work on the server itself.`,
  );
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
