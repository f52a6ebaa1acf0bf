import { realpathSync } from 'node:fs';
import * as vscode from 'vscode';
import { SavedStore, storeRank, type CredentialStore, type SavedKey } from '../../core/doors/credentials';
import { formatHost, isWithin } from '../../core/doors/locations';
import type { Subscription } from '../../core/doors/support';
import type { Lockkeeper } from '../../core/lockkeeper';
import type { Messages } from '../ui/messages';

/** The stores that only the editor has: SecretStorage, and those of other extensions. */
export class EditorStores {
  private readonly changed = new vscode.EventEmitter<void>();
  /** Fires when a credential is saved or forgotten in any window, and when a plugin comes or goes. */
  readonly onDidChange = this.changed.event;
  readonly saved: SavedStore;
  readonly plugins = new Set<{ readonly name: string }>();
  private readonly subscriptions: Subscription[];
  private toldOfTrouble = false;

  constructor(
    private readonly keeper: Lockkeeper,
    secrets: vscode.SecretStorage,
    messages: Messages,
  ) {
    this.saved = new SavedStore(secrets, (message) => {
      if (!this.toldOfTrouble) messages.warn(message);
      this.toldOfTrouble = true;
    });
    this.subscriptions = [
      keeper.credentials.stores.register(this.saved, storeRank.saved),
      this.saved.onDidChange(() => this.changed.fire()),
    ];
  }

  /** The result is a bare `Disposable`, so nothing leads from it to the registry. */
  registerPlugin(store: CredentialStore): vscode.Disposable {
    const registration = this.keeper.credentials.stores.register(store, storeRank.plugin);
    const plugin = { name: store.name };
    this.plugins.add(plugin);
    this.changed.fire();
    return new vscode.Disposable(() => {
      registration.dispose();
      if (this.plugins.delete(plugin)) this.changed.fire();
    });
  }

  dispose(): void {
    for (const resource of [...this.subscriptions, this.saved, this.changed]) resource.dispose();
  }
}

/** Trust covers the workspace's folders, and no repository outside them. A folder may have been opened through a link. */
export function isTrustedRepository(path: string): boolean {
  if (!vscode.workspace.isTrusted) return false;
  const place = vscode.Uri.file(path);
  const { workspaceFolders = [] } = vscode.workspace;
  return (
    vscode.workspace.getWorkspaceFolder(place) !== undefined ||
    workspaceFolders.some(({ uri }) => uri.scheme === 'file' && isWithin(place.path, realUri(uri).path))
  );
}

function realUri(uri: vscode.Uri): vscode.Uri {
  try {
    return vscode.Uri.file(realpathSync.native(uri.fsPath));
  } catch {
    return uri;
  }
}

/** `https://vcs.example.test:8443` */
export function serverOf(key: Omit<SavedKey, 'user'>): string {
  return `${key.scheme}://${formatHost(key)}`;
}
