/** The rows of the Credentials view. They are built from reports and keys, which hold no secret. */
import { homedir } from 'node:os';
import { sep } from 'node:path';
import * as vscode from 'vscode';
import type { FileEntry, FileReport, SavedKey } from '../../core/doors/credentials';
import { serverOf } from '../state/credential-stores';
import { inert, inertMarkdown } from '../ui/inert';

interface Look {
  readonly icon: string;
  readonly description?: string;
  readonly details?: readonly string[];
  readonly command?: vscode.Command;
}

export class CredentialRow extends vscode.TreeItem {
  children: CredentialRow[] = [];
  savedKey: SavedKey | undefined;

  constructor(label: string, { icon, description = '', details = [], command }: Look) {
    super(inert(label, 200));
    const isProblem = icon === 'warning' || icon === 'error';
    this.iconPath = new vscode.ThemeIcon(icon, isProblem ? new vscode.ThemeColor(`list.${icon}Foreground`) : undefined);
    this.description = inert(description, 300);
    const lines = [label, description, ...details].filter((line) => line !== '');
    this.tooltip = new vscode.MarkdownString(lines.map((line) => inertMarkdown(line)).join('\n\n'));
    this.accessibilityInformation = { label: inert(lines.join(', ')) };
    this.command = command;
  }

  /** Only sources have children: VS Code mixes up the children of deeper rows that open together. */
  with(children: CredentialRow[]): this {
    this.children = children;
    if (children.length > 0) this.collapsibleState = vscode.TreeItemCollapsibleState.Expanded;
    return this;
  }
}

export function fileRow({ source, path, exists, failure, entries, problems }: FileReport): CredentialRow {
  const description = path.startsWith(homedir() + sep) ? `~${path.slice(homedir().length)}` : path;
  const row = new CredentialRow(source, { icon: 'file', description });
  if (!exists) {
    const title = vscode.l10n.t('Does not exist');
    const creation = {
      description: vscode.l10n.t('click to create it'),
      command: { title, command: 'lockkeeper.openAuthenticationConf' },
    };
    return row.with([new CredentialRow(title, { icon: 'blank', ...(source === 'netrc' ? {} : creation) })]);
  }
  const children = [
    ...(failure === undefined
      ? []
      : [
          new CredentialRow(vscode.l10n.t('Not used'), { icon: 'error', description: failure, command: jump(path, 1) }),
        ]),
    ...entries.map((entry) => entryRow(entry, path)),
    ...problems.map(
      ({ line, severity, message }) =>
        new CredentialRow(vscode.l10n.t('Line {0}', line), {
          icon: severity,
          description: message,
          command: jump(path, line),
        }),
    ),
  ];
  const empty = new CredentialRow(vscode.l10n.t('No entries'), { icon: 'blank', command: jump(path, 1) });
  return row.with(children.length > 0 ? children : [empty]);
}

function entryRow({ line, name, user, scope, secret }: FileEntry, path: string): CredentialRow {
  return new CredentialRow(name, {
    icon: secret === null ? 'account' : 'key',
    description: [user, scope === name ? null : scope].filter((part) => part !== null).join(' · '),
    details: [vscode.l10n.t('Secret: {0}', secret ?? vscode.l10n.t('none')), `${path}:${line}`],
    command: jump(path, line),
  });
}

function jump(path: string, line: number): vscode.Command {
  const selection = new vscode.Range(line - 1, 0, line - 1, 0);
  return {
    title: vscode.l10n.t('Go to Line'),
    command: 'vscode.open',
    arguments: [vscode.Uri.file(path), { selection }],
  };
}

export function savedSourceRow(): CredentialRow {
  const row = new CredentialRow('SecretStorage', { icon: 'shield', description: vscode.l10n.t('saved in the editor') });
  return Object.assign(row, { collapsibleState: vscode.TreeItemCollapsibleState.Expanded });
}

export function savedRows(keys: readonly SavedKey[]): CredentialRow[] {
  const title = vscode.l10n.t('Nothing is saved');
  const command = { title, command: 'lockkeeper.saveCredential' };
  if (keys.length === 0)
    return [
      new CredentialRow(title, { icon: 'blank', description: vscode.l10n.t('click to save a password'), command }),
    ];
  return keys.map((savedKey) => {
    const row = new CredentialRow(savedKey.user, { icon: 'key', description: serverOf(savedKey) });
    return Object.assign(row, { savedKey, contextValue: 'savedCredential' });
  });
}

export function pluginRow(name: string): CredentialRow {
  return new CredentialRow(name, { icon: 'extensions', description: vscode.l10n.t('from another extension') });
}
