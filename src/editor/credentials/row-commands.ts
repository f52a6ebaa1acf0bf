/** What can be done with any row of the Credentials view that has a place in a file, a URL or a user. */
import * as vscode from 'vscode';
import type { Command, CommandTable } from '../commands/command';
import { CredentialRow } from './nodes';

export async function openRow({ subject: { place } }: CredentialRow): Promise<void> {
  if (!place) return;
  const selection = new vscode.Range(place.line - 1, 0, place.line - 1, 0);
  await vscode.window.showTextDocument(vscode.Uri.file(place.path), { selection });
}

function copy(field: 'address' | 'user'): Command {
  return async ({ messages }, row) => {
    const text = row instanceof CredentialRow ? row.subject[field] : undefined;
    if (text === undefined) return;
    await vscode.env.clipboard.writeText(text);
    messages.brief(vscode.l10n.t('Copied {0}', text));
  };
}

export const credentialRowCommands: CommandTable = {
  openCredentialFile: (_context, row) => row instanceof CredentialRow && openRow(row),
  copyCredentialUrl: copy('address'),
  copyCredentialUser: copy('user'),
};
