import * as vscode from 'vscode';
import type { FileProblem } from '../../core/doors/credentials';
import type { Context } from '../state/context';
import { inert } from '../ui/inert';

const SOURCE = 'Lockkeeper';
const TYPING_PAUSE_MS = 200;

/** Shows the problems of either credentials file while it is open. */
export function createDiagnostics({ credentialFiles, stores, messages, own }: Context): void {
  const collection = own(vscode.languages.createDiagnosticCollection('lockkeeper'));
  let shown = new Set<vscode.TextDocument>();
  let fixes: vscode.Disposable | undefined;
  let timer: NodeJS.Timeout | undefined;
  let generation = 0;
  let drawnGeneration = 0;

  async function update(): Promise<void> {
    const current = ++generation;
    const open = await credentialFiles.open();
    if (current !== generation) return;
    drawnGeneration = current;
    const documents = new Set(open.map(({ document }) => document));
    for (const document of shown) if (!documents.has(document)) collection.delete(document.uri);
    shown = documents;
    for (const { document, report } of open) {
      collection.set(
        document.uri,
        report.problems.map((problem) => diagnosticOf(problem, document)),
      );
    }
    credentialFiles.watchFor('diagnostics', open.length > 0);
    if (open.length > 0)
      fixes ??= own(vscode.languages.registerCodeActionsProvider({ scheme: 'file' }, { provideCodeActions }));
  }

  function schedule(): void {
    clearTimeout(timer);
    timer = setTimeout(() => void update().catch((error) => messages.failure(error)), TYPING_PAUSE_MS);
  }

  /** While an update is under way, any document may be about to be shown with the text that it had. */
  const matters = (document: vscode.TextDocument): boolean => shown.has(document) || drawnGeneration !== generation;
  own(vscode.workspace.onDidOpenTextDocument(schedule));
  own(vscode.workspace.onDidCloseTextDocument((document) => matters(document) && schedule()));
  own(vscode.workspace.onDidChangeTextDocument(({ document }) => matters(document) && schedule()));
  own(credentialFiles.onDidChange(schedule));
  // A plugin's arrival makes its password_encoding known.
  own(stores.onDidChange(schedule));
  own({ dispose: () => clearTimeout(timer) });
  schedule();
}

function diagnosticOf(
  { line, severity, code, message }: FileProblem,
  document: vscode.TextDocument,
): vscode.Diagnostic {
  const { range, firstNonWhitespaceCharacterIndex } = document.lineAt(
    Math.max(Math.min(line, document.lineCount), 1) - 1,
  );
  const start = range.start.with({ character: firstNonWhitespaceCharacterIndex });
  const level = severity === 'error' ? vscode.DiagnosticSeverity.Error : vscode.DiagnosticSeverity.Warning;
  return Object.assign(new vscode.Diagnostic(range.with({ start }), inert(message), level), { code, source: SOURCE });
}

function provideCodeActions(
  document: vscode.TextDocument,
  _range: vscode.Range,
  { diagnostics }: vscode.CodeActionContext,
): vscode.CodeAction[] {
  const loose = diagnostics.filter(({ source, code }) => source === SOURCE && code === 'permissions');
  if (loose.length === 0) return [];
  const title = vscode.l10n.t('Make this file private (mode 600)');
  const action = new vscode.CodeAction(title, vscode.CodeActionKind.QuickFix);
  const command = { title, command: 'lockkeeper.makeCredentialFilePrivate', arguments: [document.uri] };
  return [Object.assign(action, { command, diagnostics: loose, isPreferred: true })];
}
