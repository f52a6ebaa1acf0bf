import * as vscode from 'vscode';
import type { Context } from './context';
import { onSettingChange } from './settings';

/** Tells the monitor what to watch, and what the editor knows that it cannot. */
export function watchWorkspace({ keeper, messages, monitor, own }: Context): void {
  const updateLocations = (): void => {
    const folders = (vscode.workspace.workspaceFolders ?? []).filter(({ uri }) => uri.scheme === 'file');
    monitor.setLocations(folders.map(({ uri }) => ({ location: uri.fsPath, recursive: true, optional: true })));
  };
  monitor.setFocused(vscode.window.state.focused);
  updateLocations();
  own(vscode.workspace.onDidChangeWorkspaceFolders(updateLocations));
  own(vscode.window.onDidChangeWindowState(({ focused }) => monitor.setFocused(focused)));
  own(onSettingChange('scan.exclude', () => void monitor.refresh().catch((error) => messages.failure(error))));

  // Only a hint, because `files.watcherExclude` can silence it. The monitor has watchers of its own.
  const names = keeper.scanner.providers.map(({ controlName }) => controlName);
  const watcher = own(vscode.workspace.createFileSystemWatcher(`**/{${names.join(',')}}`, false, true, false));
  own(watcher.onDidCreate(({ fsPath }) => monitor.notePath(fsPath)));
  own(watcher.onDidDelete(({ fsPath }) => monitor.notePath(fsPath)));
}
