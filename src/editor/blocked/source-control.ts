/** Tells Source Control what blocks the workspace: in a view, and by a button in each locked repository's title. */
import { isDeepStrictEqual } from 'node:util';
import * as vscode from 'vscode';
import { displayUrl, isWithin, overlap, unescapeUrl } from '../../core/doors/locations';
import type { Lock } from '../../core/doors/locks';
import type { Command } from '../commands/command';
import type { Context } from '../state/context';
import { realUrlOf, workspaceFolders } from './folders';
import { attend } from './notices';
import { blockedBy, blocksAnyOf, byUrgency, treesOf } from './relevance';
import { setContext } from '../ui/set-context';
import { createBlockedView, type Blockage } from '../views/blocked-view';

type Folders = Awaited<ReturnType<typeof workspaceFolders>>;

function blockers({ keeper, monitor }: Context): Lock[] {
  return monitor.snapshot.locks.filter(
    (lock) => lock.liveness === 'dead' || !keeper.scanner.providerOf(lock.system).habits.isHousekeeping?.(lock),
  );
}

/** A provider may know its root by the real path, or through the link by which the folder was opened. */
function blockedRoots(context: Context, folders: Folders): vscode.Uri[] {
  const blocked = blockedBy(context.keeper.scanner, blockers(context), context.monitor.snapshot.sites);
  const urls = folders.map(({ url }) => url);
  const linked = folders.filter(({ uri, url }) => uri.fsPath !== displayUrl(url));
  return treesOf(blocked, urls).flatMap((tree) => [
    vscode.Uri.file(displayUrl(tree.url)),
    ...linked
      .filter(({ url }) => isWithin(tree.url, url))
      .map(({ uri, url }) => vscode.Uri.joinPath(uri, `.${unescapeUrl(tree.url.slice(url.length))}`)),
  ]);
}

function blockageOf(context: Context, folders: Folders): Blockage {
  const { keeper, model, monitor } = context;
  const urls = folders.map(({ url }) => url);
  const locks = blockers(context).filter(blocksAnyOf(keeper.scanner, treesOf(monitor.snapshot.sites, urls)));
  const entries = new Map(model.entries.map((entry) => [entry.lock.url, entry]));
  return {
    entries: byUrgency(keeper.scanner, locks).flatMap(({ url }) => entries.get(url) ?? []),
    obstacles: model.obstacles.filter(({ repository }) => urls.some((url) => overlap(repository, url))),
  };
}

export function markBlockedRepositories(context: Context): void {
  const draw = createBlockedView(context);
  let shown = '';
  let drawn: Blockage | undefined;
  let latest = 0;
  async function update(): Promise<void> {
    const turn = ++latest;
    const folders = context.model.state === 'rows' ? await workspaceFolders() : [];
    if (turn !== latest) return;
    const blockage = blockageOf(context, folders);
    // Redrawing closes a hover.
    if (!isDeepStrictEqual(blockage, drawn)) draw((drawn = blockage));
    const roots = blockedRoots(context, folders);
    if (roots.join() === shown) return;
    shown = roots.join();
    // As `Uri`s, so that a remote window gets them in the form that it gives its repositories.
    await setContext({ blockedRoots: roots });
  }
  context.own(context.model.onDidChange(() => void update().catch((error) => context.messages.failure(error))));
}

export const showBlockingLock: Command = async (context, argument) => {
  const root = (argument as Partial<vscode.SourceControl> | undefined)?.rootUri;
  const url = root && (await realUrlOf(root));
  const trees = context.monitor.snapshot.sites.filter((site) => url === undefined || site.url === url);
  const locks = blockers(context).filter(blocksAnyOf(context.keeper.scanner, trees));
  await (locks.length > 0 ? attend(context, locks) : vscode.commands.executeCommand('lockkeeper.showLocks'));
};
