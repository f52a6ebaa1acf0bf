import * as vscode from 'vscode';
import { printable } from '../../core/doors/support';
import { showPage } from '../ui/show-page';

const SCHEME = 'lockkeeper-files';

/** A read-only document with a line for each file of a command. */
export class ResultPages {
  private readonly texts = new Map<string, string>();
  private readonly registration = vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
    provideTextDocumentContent: ({ query }) =>
      this.texts.get(query) ?? vscode.l10n.t('These results are from before the window was reloaded.'),
  });

  show(lines: readonly string[]): Promise<void> {
    const query = `${process.pid}-${this.texts.size}`;
    this.texts.set(query, lines.map((line) => `${printable(line)}\n`).join(''));
    return showPage(vscode.Uri.from({ scheme: SCHEME, path: `/${vscode.l10n.t('File Lock Results')}`, query }));
  }

  dispose(): void {
    this.registration.dispose();
  }
}
