import * as vscode from 'vscode';

/** Its defaults, in the manifest, wrap long lines and keep addresses from becoming links. */
const LANGUAGE = 'lockkeeper-report';

/** Opens one of our read-only documents. */
export async function showPage(uri: vscode.Uri, options?: vscode.TextDocumentShowOptions): Promise<void> {
  const document = await vscode.workspace.openTextDocument(uri);
  await vscode.window.showTextDocument(await vscode.languages.setTextDocumentLanguage(document, LANGUAGE), options);
}
