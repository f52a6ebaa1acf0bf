import type { Checking } from '../checks/checker';
import type { CheckReport } from '../checks/report';
import type { BreakResult, Lock, LockEvent, Problem } from '../locks/lock';
import { isDiskOrSftp } from '../locks/lock-file';
import { problemAt } from '../locks/problem';
import type { Layout, Link, Pass, Provider } from '../locks/provider';
import type { Programs } from '../machine/programs';
import type { Emitter } from '../support/emitter';
import { hasCode, LockkeeperError, tolerating } from '../support/errors';
import type { Entry } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { subversionHabits } from './habits';
import { WorkingCopyLocks } from './read-locks';
import { readRecords } from './records';
import { findSvn } from './svn';
import { CONTROL, DATABASE, ENTRIES, TREE_LOCK } from './working-copy';

const SCOPE = 'all';

/** A site is a working copy. It leads to its externals, which are working copies of their own. */
export class SubversionProvider implements Provider, Checking {
  readonly system = 'subversion';
  readonly controlName = CONTROL;
  readonly habits = subversionHabits;
  private readonly locks: WorkingCopyLocks;

  constructor(
    private readonly programs: Programs,
    private readonly events: Emitter<LockEvent>,
  ) {
    this.locks = new WorkingCopyLocks(programs);
  }

  async probe(directory: Transport): Promise<string | undefined> {
    if (!isDiskOrSftp(directory) || !(await directory.has(CONTROL))) return undefined;
    const isThere = async (): Promise<boolean> => (await directory.has(DATABASE)) || directory.has(ENTRIES);
    // Reading one that is closed to us says so.
    return ((await tolerating(isThere(), 'permission-denied')) ?? true) ? SCOPE : undefined;
  }

  recognise(entries: readonly Entry[]): { scope: string } | undefined {
    return entries.some(({ name, kind }) => name === CONTROL && kind !== 'file') ? { scope: SCOPE } : undefined;
  }

  async survey(root: Transport): Promise<Layout> {
    // Reading the locks meets the same fault, and reports it.
    const { externals = [] } = (await readRecords(root).catch(() => undefined)) ?? {};
    const links = await Promise.all(externals.map((path) => this.linkTo(root, path)));
    return {
      repository: root.url,
      links: links.flat(),
      suggestions: [],
      problems: [],
      osLockFiles: root.capabilities.local ? [root.urlOf(DATABASE)] : [],
      watchTargets: () => [{ url: root.urlOf(CONTROL), names: ['wc.db', 'wc.db-journal'] }],
      readLocks: (pass, report) => this.readLocks(root.withCall(pass.call), pass, report),
    };
  }

  siteOfLock(path: string): { path: string; scope: string } | undefined {
    const place = [TREE_LOCK, DATABASE].find((each) => path.endsWith(`/${each}`));
    return place === undefined ? undefined : { path: path.slice(0, -place.length - 1) || '/', scope: SCOPE };
  }

  async breakLock(target: Transport, fingerprint: string): Promise<BreakResult> {
    const site = this.siteOfLock(target.path);
    if (!site) throw new LockkeeperError('not-found', `${target.shown()} is not a lock of Subversion's.`);
    const root = target.uncancellable().onSameServer(site.path);
    const { cleanUp } = await import('./cleanup');
    return cleanUp(root, { url: target.url, fingerprint }, this.locks, (event) => this.events.emit(event));
  }

  async check(root: Transport): Promise<CheckReport> {
    return (await import('./check')).checkSubversion(root, this.programs);
  }

  private async readLocks(root: Transport, { memo }: Pass, report: (problem: Problem) => void): Promise<Lock[]> {
    try {
      const locks = await this.locks.read(root, memo);
      // A lock says for itself that svn is missing. The fault is not on its path, where it would hide a release.
      if (locks.length === 0 && root.capabilities.local && (await root.has(DATABASE)))
        await memo
          .once('svn', () => tolerating(findSvn(this.programs), 'consent-required'))
          .catch((error: unknown) => report(problemAt(root.urlOf(ENTRIES), error)));
      return locks;
    } catch (error) {
      // Each folder of an old working copy has a .svn, and one message is enough.
      const place = hasCode(error, 'unknown-format') ? await outermostOld(root) : root;
      report(problemAt(place.urlOf(CONTROL), error));
      return [];
    }
  }

  /** None for one that is not checked out, or whose path leads elsewhere. */
  private async linkTo(root: Transport, path: string): Promise<Link[]> {
    if (path === '' || path.startsWith('/') || path.split(/[\\/]/).includes('..')) return [];
    const external = root.clone(path);
    const isThere = await this.probe(external).catch(() => true);
    return isThere ? [{ location: external.location, scope: SCOPE, optional: true }] : [];
  }
}

async function outermostOld(folder: Transport): Promise<Transport> {
  const parent = folder.parent();
  const isOld = async (each: Transport): Promise<boolean> => (await each.has(ENTRIES)) && !(await each.has(DATABASE));
  return parent && (await isOld(folder)) && (await isOld(parent)) ? outermostOld(parent) : folder;
}
