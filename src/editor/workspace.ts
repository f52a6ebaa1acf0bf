import * as vscode from 'vscode';
import { isLocalUrl } from '../core/doors/locations';
import { consentRequired, problemAt } from '../core/doors/locks';
import type { WatchedLocation } from '../core/doors/monitor';
import type { Context } from './state/context';
import { watchedLocations, type Watched } from './state/watched';
import { onNetworkSettingChange, onSettingChange } from './ui/settings';

/** Tells the monitor what to watch, and what the editor knows that it cannot. */
export function watchWorkspace({ consent, keeper, messages, monitor, own }: Context): void {
  const inBackground = (work: Promise<void>): void => void work.catch((error: unknown) => messages.failure(error));

  function forMonitor({ name, location, fault, personal }: Watched): WatchedLocation {
    const watched = { location: name, recursive: true, optional: false };
    if (!location) return { ...watched, withheld: fault };
    if (!personal && !consent.mayContact(name))
      return { ...watched, withheld: problemAt(name, consentRequired(location)) };
    keeper.logins.noteUrl(location);
    return watched;
  }

  function updateLocations(): void {
    const folders = (vscode.workspace.workspaceFolders ?? []).filter(({ uri }) => uri.scheme === 'file');
    monitor.setLocations([
      ...folders.map(({ uri }) => ({ location: uri.fsPath, recursive: true, optional: true })),
      ...watchedLocations().map(forMonitor),
    ]);
  }

  function reconsider(): void {
    updateLocations();
    inBackground(monitor.reconsider());
  }

  /** A new certificate, proxy or timeout may be all that a server lacked. */
  function retryServers(): void {
    const servers = monitor.snapshot.problems.filter(({ location }) => !isLocalUrl(location));
    for (const location of new Set(servers.map((problem) => problem.location))) inBackground(monitor.retry(location));
  }

  monitor.setFocused(vscode.window.state.focused);
  updateLocations();
  own(consent.onDidChange(reconsider));
  own(vscode.workspace.onDidGrantWorkspaceTrust(() => consent.review()));
  own(vscode.workspace.onDidChangeWorkspaceFolders(updateLocations));
  own(
    vscode.window.onDidChangeWindowState(({ focused }) => {
      // Another window may have revoked a host, and that must count before polling resumes.
      consent.review();
      monitor.setFocused(focused);
    }),
  );
  own(onSettingChange('locations', () => (consent.review(), updateLocations())));
  own(onSettingChange('pollSeconds', () => monitor.replan()));
  own(onSettingChange('scan.exclude', () => inBackground(monitor.refresh())));
  own(onNetworkSettingChange(retryServers));
}
