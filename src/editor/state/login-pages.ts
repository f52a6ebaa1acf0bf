/** The document of a remote's logins. It draws what a command has found, so a reload asks no helper and no server. */
import * as vscode from 'vscode';
import type { GitAnswer, TestedGitAnswer } from '../../core/doors/credentials';
import { printable } from '../../core/doors/support';
import { inert } from '../ui/inert';
import { showPage } from '../ui/show-page';
import { answerLines } from '../ui/login-text';

const SCHEME = 'lockkeeper-logins';

export class LoginPages {
  private readonly texts = new Map<string, string>();
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  private readonly registration = vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
    onDidChange: this.changed.event,
    provideTextDocumentContent: ({ query }) =>
      this.texts.get(query) ?? `${vscode.l10n.t('This page is out of date. Run Test Logins or Explain again.')}\n`,
  });

  async show(folder: string | undefined, answer: GitAnswer | TestedGitAnswer): Promise<void> {
    const { t } = vscode.l10n;
    const title = t('Logins for {0}', answer.remote ?? answer.url);
    const ending = 'conclusion' in answer ? answer.conclusion : t('No server was contacted.');
    const query = `${folder ?? ''} ${answer.remote ?? answer.url}`;
    const lines = [title, '', ...answerLines(answer), '', ending];
    this.texts.set(query, lines.map((line) => `${printable(line)}\n`).join(''));
    const uri = vscode.Uri.from({ scheme: SCHEME, path: `/${inert(title, 100).replace(/[/\\]/g, ' ')}`, query });
    this.changed.fire(uri);
    await showPage(uri);
  }

  dispose(): void {
    this.registration.dispose();
    this.changed.dispose();
  }
}
