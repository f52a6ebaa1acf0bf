/** Passes the editor's events on to the monitor of file locks. */
import * as vscode from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import { oneAtATime } from '../../core/doors/support';
import { workspaceFolders } from '../blocked/folders';
import { treesOf } from '../blocked/relevance';
import type { Context } from '../state/context';
import { needsSignIn } from '../state/model';
import { onNetworkSettingChange, onSettingChange } from '../ui/settings';
import type { FilesModel } from './model';

export function watchRepositories(context: Context, model: FilesModel, onFailure: (error: unknown) => void): void {
  const { consent, credentialFiles, keeper, monitor, own, stores } = context;
  const { window, workspace } = vscode;
  const inTurn = oneAtATime();
  let { sites } = monitor.snapshot;

  async function tellOfTrees(): Promise<void> {
    const folders = await workspaceFolders();
    model.aliases = folders.map(({ uri, url }) => ({ given: uri.fsPath, real: displayUrl(url) }));
    const [urls, paths] = [folders.map(({ url }) => url), model.aliases.map(({ real }) => real)];
    await model.watch(treesOf(sites, urls), paths);
  }

  function follow(): Promise<void> {
    sites = monitor.snapshot.sites;
    return inTurn(tellOfTrees).catch(onFailure);
  }

  const names = keeper.fileLocks.habits.flatMap(({ settingFiles, cacheFiles }) => [...settingFiles, ...cacheFiles]);
  const watcher = own(workspace.createFileSystemWatcher(`{${names.map((name) => `**/${name}`).join()}}`));
  for (const event of [watcher.onDidCreate, watcher.onDidChange, watcher.onDidDelete])
    own(event((uri) => model.hearFile(model.fileOf(uri))));
  own(monitor.onDidChange(() => sites !== monitor.snapshot.sites && void follow()));
  own(workspace.onDidChangeWorkspaceFolders(follow));
  own(
    window.onDidEndTerminalShellExecution(
      ({ execution: { commandLine, cwd } }) => cwd && model.hearCommand(commandLine.value, model.fileOf(cwd)),
    ),
  );
  own(window.onDidChangeWindowState(({ focused }) => model.setFocused(focused)));
  own(onSettingChange('files.pollSeconds', () => model.replan()));
  own(consent.onDidChange(() => model.retry(({ code }) => code === 'consent-required')));
  for (const logins of [stores, credentialFiles]) own(logins.onDidChange(() => model.retry(needsSignIn)));
  own(onNetworkSettingChange(() => model.retry((problem) => !needsSignIn(problem))));
  model.setFocused(window.state.focused);
  model.ready = follow();
}
