import * as vscode from 'vscode';

/** The file in a tab of any sort: text, a custom editor, a notebook, or the changed side of a comparison. */
export function fileOfTab(tab: vscode.Tab | undefined): vscode.Uri | undefined {
  const { uri, modified } = (tab?.input ?? {}) as { uri?: unknown; modified?: unknown };
  const shown = uri ?? modified;
  return shown instanceof vscode.Uri && shown.scheme === 'file' ? shown : undefined;
}

export const activeFile = (): vscode.Uri | undefined => fileOfTab(vscode.window.tabGroups.activeTabGroup.activeTab);

export function unsavedFiles(tabs = vscode.window.tabGroups.all.flatMap((group) => group.tabs)): vscode.Uri[] {
  return tabs.flatMap((tab) => (tab.isDirty ? (fileOfTab(tab) ?? []) : []));
}
