import { unwatchFile, watchFile } from 'node:fs';
import { realpath } from 'node:fs/promises';
import * as vscode from 'vscode';
import { findNetrc, type FileReport } from '../../core/doors/credentials';
import { normaliseText } from '../../core/doors/support';
import type { Lockkeeper } from '../../core/lockkeeper';
import { onSettingChange, settings } from '../ui/settings';

/** Polling follows a link, a change of mode and a file whose folder does not exist yet. A watcher misses all three. */
const POLL_MS = 1000;

interface OpenFile {
  readonly document: vscode.TextDocument;
  readonly report: FileReport;
}

/** authentication.conf and netrc. They are watched only while something needs them. */
export class CredentialFiles {
  private readonly changed = new vscode.EventEmitter<void>();
  /** Fires when either file has changed on disk, or a setting has moved it. */
  readonly onDidChange = this.changed.event;
  private readonly needs = new Set<string>();
  private readonly subscriptions: vscode.Disposable[];
  private watched: string[] = [];
  private generation = 0;

  constructor(private readonly keeper: Lockkeeper) {
    this.subscriptions = (['authenticationConf', 'netrc'] as const).map((name) =>
      onSettingChange(name, this.noteChange),
    );
  }

  readonly noteChange = (): void => {
    void this.watch();
    this.changed.fire();
  };

  watchFor(need: 'view' | 'diagnostics' | 'sign-in' | 'explanation', needed: boolean): void {
    if (this.needs.has(need) === needed) return;
    this.needs[needed ? 'add' : 'delete'](need);
    void this.watch();
  }

  async paths(): Promise<string[]> {
    const netrc = await findNetrc(this.keeper.environment, settings.credentialPaths().netrc);
    return [await this.keeper.credentials.authenticationConfPath(), netrc.path];
  }

  /** Reports on the text in the editor, saved or not. With neither file open, neither is read. */
  async open(): Promise<OpenFile[]> {
    const documents = vscode.workspace.textDocuments.filter(({ uri }) => uri.scheme === 'file');
    if (documents.length === 0) return [];
    const paths = await this.paths();
    const [files, shown] = await Promise.all([
      Promise.all(paths.map(identityOf)),
      Promise.all(documents.map(({ uri }) => identityOf(uri.fsPath))),
    ]);
    const documentsOf = (path: string): vscode.TextDocument[] =>
      documents.filter((_, index) => shown[index] === files[paths.indexOf(path)]);
    const open: OpenFile[] = [];
    for (const path of paths) {
      for (const document of documentsOf(path)) {
        const text = normaliseText(document.getText());
        const reports = await this.keeper.credentials.reports((each) => (each === path ? text : undefined));
        open.push(...reports.filter((report) => report.path === path).map((report) => ({ document, report })));
      }
    }
    return open;
  }

  dispose(): void {
    this.needs.clear();
    void this.watch();
    for (const resource of [...this.subscriptions, this.changed]) resource.dispose();
  }

  private async watch(): Promise<void> {
    const generation = ++this.generation;
    const paths = this.needs.size === 0 ? [] : [...new Set(await this.paths())];
    if (generation !== this.generation) return;
    for (const path of this.watched) if (!paths.includes(path)) unwatchFile(path, this.noteChange);
    for (const path of paths) {
      if (!this.watched.includes(path)) watchFile(path, { interval: POLL_MS, persistent: false }, this.noteChange);
    }
    this.watched = paths;
  }
}

/** These files are often links into a folder of dotfiles, and may be opened by either name. */
async function identityOf(path: string): Promise<string> {
  return vscode.Uri.file(await realpath(path).catch(() => path)).fsPath;
}
