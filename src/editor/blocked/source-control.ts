/** The button in the title of a repository in Source Control. */
import * as vscode from 'vscode';
import { displayUrl, isWithin, unescapeUrl } from '../../core/doors/locations';
import type { Lock } from '../../core/doors/locks';
import type { Command } from '../commands/command';
import type { Context } from '../state/context';
import { realUrlOf, workspaceFolders } from './folders';
import { attend } from './notices';
import { blockedBy, blocksAnyOf, treesOf } from './relevance';
import { setContext } from '../ui/set-context';

function obstacles({ keeper, monitor }: Context): Lock[] {
  return monitor.snapshot.locks.filter(
    (lock) => lock.liveness === 'dead' || !keeper.scanner.providerOf(lock.system).habits.isHousekeeping?.(lock),
  );
}

/** A provider may know its root by the real path, or through the link by which the folder was opened. */
async function blockedRoots(context: Context): Promise<vscode.Uri[]> {
  const folders = obstacles(context).length > 0 ? await workspaceFolders() : [];
  const blocked = blockedBy(context.keeper.scanner, obstacles(context), context.monitor.snapshot.sites);
  const urls = folders.map(({ url }) => url);
  const linked = folders.filter(({ uri, url }) => uri.fsPath !== displayUrl(url));
  return treesOf(blocked, urls).flatMap((tree) => [
    vscode.Uri.file(displayUrl(tree.url)),
    ...linked
      .filter(({ url }) => isWithin(tree.url, url))
      .map(({ uri, url }) => vscode.Uri.joinPath(uri, `.${unescapeUrl(tree.url.slice(url.length))}`)),
  ]);
}

export function markBlockedRepositories(context: Context): void {
  let shown = '';
  let latest = 0;
  async function update(): Promise<void> {
    const turn = ++latest;
    const roots = await blockedRoots(context);
    if (turn !== latest || roots.join() === shown) return;
    shown = roots.join();
    // As `Uri`s, so that a remote window gets them in the form that it gives its repositories.
    await setContext({ blockedRoots: roots });
  }
  context.own(context.monitor.onDidChange(() => void update().catch((error) => context.messages.failure(error))));
}

export const showBlockingLock: Command = async (context, argument) => {
  const root = (argument as Partial<vscode.SourceControl> | undefined)?.rootUri;
  const url = root && (await realUrlOf(root));
  const trees = context.monitor.snapshot.sites.filter((site) => url === undefined || site.url === url);
  const locks = obstacles(context).filter(blocksAnyOf(context.keeper.scanner, trees));
  await (locks.length > 0 ? attend(context, locks) : vscode.commands.executeCommand('lockkeeper.showLocks'));
};
