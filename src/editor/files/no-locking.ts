import * as vscode from 'vscode';
import type { Context } from '../state/context';
import type { FilesModel } from './model';

const KEY = 'serversWithoutLocking';

function readTold(stored: unknown): unknown[] {
  const { version, urls } = (stored ?? {}) as { version?: unknown; urls?: unknown };
  return version === 1 && Array.isArray(urls) ? urls : [];
}

/** Says once for each server, also across reloads, that it has no locking. After that only the view does. */
export function tellOfNoLocking({ extension: { workspaceState }, messages, own }: Context, model: FilesModel): void {
  function look(): void {
    for (const { problem, tree, isAttended } of model.shown) {
      if (problem?.code !== 'unsupported') continue;
      const [told, url] = [readTold(workspaceState.get(KEY)), tree.servers[0]?.url];
      if (told.includes(url)) continue;
      void workspaceState.update(KEY, { version: 1, urls: [...told, url] });
      // A command shows its own failure.
      if (!isAttended)
        messages.info(`${problem.message} ${vscode.l10n.t('It will not be asked again unless you refresh.')}`);
    }
  }
  own(model.onDidChangeLocks(look));
}
