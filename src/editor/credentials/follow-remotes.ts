import * as vscode from 'vscode';
import type { Context } from '../state/context';

/** A save that follows every few keys is one change. */
const SETTLE_MS = 300;

/** Reads the remotes when their view opens, and while it is open after whatever may have changed a login. */
export function followRemotes(context: Context, view: vscode.TreeView<unknown>, redraw: () => void): void {
  const { credentialFiles, monitor, remotes, own } = context;
  let [folders, drawn] = [remotes.folders.join('\0'), '[]'];
  let timer: NodeJS.Timeout | undefined;
  function rereadSoon(): void {
    clearTimeout(timer);
    timer = setTimeout(() => remotes.reread(), SETTLE_MS);
  }

  function draw(): void {
    // Redrawing a tree closes its hover.
    const before = drawn;
    drawn = JSON.stringify(remotes.entries);
    if (drawn !== before) redraw();
  }

  own(remotes.onDidChange(draw));
  own(
    monitor.onDidChange(() => {
      const before = folders;
      folders = remotes.folders.join('\0');
      if (folders === before) return;
      draw();
      remotes.reread();
    }),
  );
  own(view.onDidChangeVisibility(({ visible }) => remotes.follow(visible)));
  own(credentialFiles.onDidChange(rereadSoon));
  own(vscode.workspace.onDidSaveTextDocument(rereadSoon));
  own(vscode.window.onDidChangeWindowState(({ focused }) => focused && rereadSoon()));
  own(vscode.workspace.onDidGrantWorkspaceTrust(() => remotes.expire()));
  own(vscode.window.onDidEndTerminalShellExecution(() => remotes.expire()));
  own({ dispose: () => clearTimeout(timer) });
  remotes.follow(view.visible);
}
