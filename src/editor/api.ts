import type * as vscode from 'vscode';
import type { CredentialStore } from '../core/doors/credentials';
import type { Lock, Problem } from '../core/doors/locks';
import type { Context } from './state/context';

/** What other extensions get from `activate`. It cannot break a lock: only a person can confirm that. */
export interface LockkeeperApi {
  readonly apiVersion: 1;
  /** The locks that the view shows. An empty list means "all free" only if there are no `problems`. */
  locks(): Lock[];
  /** The places that could not be read. */
  problems(): Problem[];
  /** Fires when `locks` or `problems` has changed. */
  readonly onDidChangeLocks: vscode.Event<void>;
  /** Reads everything again, and returns when `locks` is up to date. */
  refresh(): Promise<void>;
  /** Adds a source of passwords. It throws if the name is taken, and gives no way to read another store. */
  registerCredentialStore(store: CredentialStore): vscode.Disposable;
}

export function createApi({ model, monitor, stores }: Context): LockkeeperApi {
  // Every extension gets this same object, so none may swap a member to catch another's store.
  return Object.freeze<LockkeeperApi>({
    apiVersion: 1,
    // Copies, so that a caller cannot alter what a person is later asked to confirm.
    locks: () => structuredClone([...monitor.snapshot.locks]),
    problems: () => structuredClone([...monitor.snapshot.problems]),
    onDidChangeLocks: model.onDidChangeRows,
    refresh: () => monitor.refresh(),
    registerCredentialStore: (store) => stores.registerPlugin(store),
  });
}
