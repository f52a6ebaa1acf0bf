import { realpath } from 'node:fs/promises';
import * as vscode from 'vscode';
import { formatUrl, parseLocation } from '../../core/doors/locations';

/** The core knows a place by its real path, and the editor by the one that was opened. */
export async function realUrlOf({ fsPath }: vscode.Uri): Promise<string> {
  return formatUrl(parseLocation(await realpath(fsPath).catch(() => fsPath)));
}

export function workspaceFolders(): Promise<{ uri: vscode.Uri; url: string }[]> {
  const folders = (vscode.workspace.workspaceFolders ?? []).filter(({ uri }) => uri.scheme === 'file');
  return Promise.all(folders.map(async ({ uri }) => ({ uri, url: await realUrlOf(uri) })));
}
