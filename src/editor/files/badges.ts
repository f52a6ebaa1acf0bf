import * as vscode from 'vscode';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';
import type { FilesModel } from './model';
import { caveats, commentText, holderText } from './wording';

/** In the Explorer and on tabs. The shapes differ, so that colour is never the only sign, and need no emoji font. */
export function showBadges({ own }: Context, model: FilesModel): void {
  const changed = own(new vscode.EventEmitter<undefined>());

  function provideFileDecoration(uri: vscode.Uri): vscode.FileDecoration | undefined {
    const entry = model.entryOf(uri);
    if (!entry) return undefined;
    const { lock, repository } = entry;
    const tooltip = inert(
      [vscode.l10n.t('Locked by {0}', holderText(lock)), ...commentText(lock), ...caveats(repository)].join('. '),
    );
    if (lock.mine) return { badge: '✓', tooltip };
    return { badge: '⊘', tooltip, color: new vscode.ThemeColor('list.warningForeground') };
  }

  own(
    vscode.window.registerFileDecorationProvider({ onDidChangeFileDecorations: changed.event, provideFileDecoration }),
  );
  // The editor then asks again only for the files that it shows.
  own(model.onDidChangeLocks(() => changed.fire(undefined)));
}
