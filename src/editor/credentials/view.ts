import * as vscode from 'vscode';
import { messageOf } from '../../core/doors/support';
import type { Context } from '../state/context';
import { CredentialRow, fileRow, pluginRow, savedRows, savedSourceRow, toolRows } from './nodes';
import { followRemotes } from './follow-remotes';
import { remoteRows } from './remote-rows';
import { keepSavedKey } from './saved-key';

/** Lists the workspace's remotes, and then the sources in the order in which they are asked. VS Code asks for rows only while the view is visible. */
export function createCredentialsView(context: Context): void {
  const { keeper, stores, credentialFiles, remotes, own } = context;
  const noteSaved = keepSavedKey(context);
  const changed = own(new vscode.EventEmitter<CredentialRow | undefined>());
  const savedSource = savedSourceRow();
  let saved = [new CredentialRow(vscode.l10n.t('Reading…'), { icon: 'loading~spin' })];
  let savedIsStale = true;
  let generation = 0;

  /** Apart from the other rows, so that a keyring that hangs holds up none of them. */
  async function readSaved(): Promise<void> {
    const current = ++generation;
    savedIsStale = false;
    const rows = await stores.saved.list().then(
      (keys) => {
        noteSaved(keys.length > 0);
        return savedRows(keys);
      },
      (error: unknown) => [
        new CredentialRow(vscode.l10n.t('Could not be read'), { icon: 'error', description: messageOf(error) }),
      ],
    );
    // Redrawing a tree closes its hover.
    if (current !== generation || JSON.stringify(rows) === JSON.stringify(saved)) return;
    saved = rows;
    changed.fire(undefined);
  }

  async function getChildren(parent?: CredentialRow): Promise<CredentialRow[]> {
    if (parent) return parent === savedSource ? saved : parent.children;
    if (savedIsStale) void readSaved();
    const files = (await keeper.credentials.reports()).map(fileRow);
    return [
      ...remoteRows(remotes.entries),
      ...files.slice(0, 1),
      savedSource,
      ...files.slice(1),
      ...[...stores.plugins].map(({ name }) => pluginRow(name)),
      ...toolRows(),
    ];
  }

  function reread(): void {
    savedIsStale = true;
    changed.fire(undefined);
  }

  const treeDataProvider = {
    onDidChangeTreeData: changed.event,
    getChildren,
    getTreeItem: (row: CredentialRow) => row,
  };
  const view = own(vscode.window.createTreeView('lockkeeper.credentials', { treeDataProvider }));
  followRemotes(context, view, () => changed.fire(undefined));
  own(stores.onDidChange(reread));
  own(credentialFiles.onDidChange(reread));
  own(
    view.onDidChangeVisibility(({ visible }) => {
      credentialFiles.watchFor('view', visible);
      // Nothing was watched while it was hidden.
      if (visible && generation > 0) reread();
    }),
  );
  credentialFiles.watchFor('view', view.visible);
}
