/** Finds obstacles without being asked. A repository is checked at the start and after a change, never while idle. */
import { sep } from 'node:path';
import * as vscode from 'vscode';
import { displayUrl, isLocalUrl, isWithin } from '../../core/doors/locations';
import type { KnownSite } from '../../core/doors/monitor';
import { messageOf, printable } from '../../core/doors/support';
import type { Context } from '../state/context';
import { blockedBy } from './relevance';

/** A check in the middle of a command would find it half done. */
const QUIET_MS = 2000;
/** A check runs programs, so a workspace of many repositories gets only its outermost checked in one round. */
const MAX_IN_A_ROUND = 10;
/** A slow check, as of a large and damaged history, is followed by a rest twenty times as long. */
const SLOW_MS = 5000;
const REST = 20;

export function watchForObstacles({ consent, keeper, log, model, monitor, onDidStir, own }: Context): void {
  const { maintenance, scanner } = keeper;
  const stirred = new Set<string>();
  /** Of the trees whose turn has come. One that is locked or resting keeps its turn. */
  const due = new Set<string>();
  const resting = new Map<string, NodeJS.Timeout>();
  let state: 'unstarted' | 'idle' | 'checking' | 'disposed' = 'unstarted';
  let timer: NodeJS.Timeout | undefined;

  // A check that reads history is too dear to run unasked, unless there is damage to keep track of.
  const isWatched = ({ direct, system, url, repository = url }: KnownSite): boolean =>
    direct &&
    (maintenance.supports(system)
      ? maintenance.damage.has(repository) || model.obstacles.some((known) => known.repository === repository)
      : maintenance.canCheck(system)) &&
    isLocalUrl(url);

  function takeTurns(): string[] {
    const { locks, sites } = monitor.snapshot;
    const folders = [...stirred];
    stirred.clear();
    const isStirred = (url: string, path = displayUrl(url)): boolean =>
      folders.some((folder) => isWithin(folder, path, sep));
    const watched = sites.filter(isWatched);
    const fresh = watched.filter(
      ({ url, repository = url }) => state === 'unstarted' || isStirred(url) || isStirred(repository),
    );
    for (const { url } of fresh.toSorted((a, b) => a.url.length - b.url.length).slice(0, MAX_IN_A_ROUND)) due.add(url);
    // A lock is shown already, and the check's own programs could pass for its holder.
    const locked = new Set(blockedBy(scanner, locks, watched).map(({ url }) => url));
    return watched.map(({ url }) => url).filter((url) => !locked.has(url) && !resting.has(url) && due.delete(url));
  }

  /** Where damage is known this verifies, since it may have been mended outside. */
  async function check(url: string): Promise<void> {
    const start = performance.now();
    const { verified } = await maintenance.check(url, { mayContact: consent.mayContact });
    const took = performance.now() - start;
    if (!verified || took < SLOW_MS || state === 'disposed') return;
    const wake = (): void => (resting.delete(url), soon());
    resting.set(url, setTimeout(wake, took * REST));
  }

  async function checkRound(): Promise<void> {
    if (state === 'checking' || monitor.snapshot.scanning) return soon();
    if (!vscode.window.state.focused) return;
    const trees = takeTurns();
    state = 'checking';
    for (const url of trees) {
      if (state !== 'checking') return;
      log.debug(printable(`Looking for obstacles in ${url}`));
      await check(url).catch((error: unknown) => log.debug(printable(`No check of ${url}: ${messageOf(error)}`)));
    }
    if (state === 'checking') state = 'idle';
  }

  function soon(): void {
    if (state === 'disposed') return;
    if (timer) timer.refresh();
    else timer = setTimeout(() => void checkRound(), QUIET_MS);
  }

  own(onDidStir((folder) => (stirred.add(folder), soon())));
  own(monitor.onDidChange(() => due.size > 0 && soon()));
  own(
    vscode.window.onDidChangeWindowState(({ focused }) => {
      // Some are mended where no watcher looks, as a full disk is.
      for (const { repository } of focused ? model.obstacles : []) stirred.add(displayUrl(repository));
      if (focused) soon();
    }),
  );
  own(
    vscode.workspace.onDidGrantWorkspaceTrust(() => {
      for (const { uri } of vscode.workspace.workspaceFolders ?? []) stirred.add(uri.fsPath);
      soon();
    }),
  );
  own({ dispose: () => ((state = 'disposed'), [timer, ...resting.values()].forEach(clearTimeout)) });
  soon();
}
