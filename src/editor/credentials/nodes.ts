/** The rows of the Credentials view. Nothing that they show holds a secret. */
import { homedir } from 'node:os';
import { sep } from 'node:path';
import * as vscode from 'vscode';
import type { FileEntry, FileReport, GitLogin, SavedKey } from '../../core/doors/credentials';
import { serverOf } from '../state/credential-stores';
import type { Remote } from '../state/remotes';
import { inert } from '../ui/inert';
import { icon, paragraphs } from '../views/appearance';
import { contextValue, rowTags } from '../ui/context-values';

interface Look {
  readonly icon: string;
  readonly description?: string;
  readonly details?: readonly string[];
  readonly command?: vscode.Command;
}

/** What a row's commands act on. */
interface RowTarget {
  readonly savedKey?: SavedKey;
  readonly place?: { readonly path: string; readonly line: number };
  /** A URL, or as much of one as the entry gives. */
  readonly address?: string;
  readonly user?: string;
  readonly remote?: Remote;
  /** One that its helper can erase. */
  readonly login?: { readonly shown: GitLogin; readonly wasAsked: boolean };
}

export class CredentialRow extends vscode.TreeItem {
  children: CredentialRow[] = [];
  subject: RowTarget = {};

  constructor(label: string, { icon: symbol, description = '', details = [], command }: Look) {
    super(inert(label, 200));
    const isProblem = symbol === 'warning' || symbol === 'error';
    this.iconPath = icon(symbol, isProblem ? `list.${symbol}Foreground` : undefined);
    this.description = inert(description, 300);
    const lines = [label, description, ...details].filter((line) => line !== '');
    this.tooltip = paragraphs(...lines);
    this.accessibilityInformation = { label: inert(lines.join(', ')) };
    this.command = command;
  }

  /** Menus offer a command where the row has the part of the subject that it needs. */
  about(subject: RowTarget): this {
    this.subject = subject;
    const parts = rowTags.credential.filter((name) => subject[name] !== undefined);
    this.contextValue = contextValue('credential', ...parts);
    return this;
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
    ...entries.map((entry) => entryRow(entry, path, failure === undefined && !entry.isUnused)),
    ...problems.map(({ line, severity, message }) =>
      new CredentialRow(vscode.l10n.t('Line {0}', line), {
        icon: severity,
        description: message,
        command: jump(path, line),
      }).about({ place: { path, line } }),
    ),
  ];
  const empty = new CredentialRow(vscode.l10n.t('No entries'), { icon: 'blank', command: jump(path, 1) });
  return row.about({ place: { path, line: 1 } }).with(children.length > 0 ? children : [empty]);
}

function entryRow({ line, name, user, scope, secret }: FileEntry, path: string, isUsed: boolean): CredentialRow {
  return new CredentialRow(name, {
    icon: !isUsed ? 'circle-slash' : secret === null ? 'account' : 'key',
    description: [isUsed ? null : vscode.l10n.t('not used'), user, scope === name ? null : scope]
      .filter((part) => part !== null)
      .join(' · '),
    details: [vscode.l10n.t('Secret: {0}', secret ?? vscode.l10n.t('none')), `${path}:${line}`],
    command: jump(path, line),
  }).about({
    place: { path, line },
    // An entry for many hosts has no one address.
    address: /[* ]/.test(scope) ? undefined : scope,
    user: user ?? undefined,
  });
}

export function jump(path: string, line: number): vscode.Command {
  const selection = new vscode.Range(line - 1, 0, line - 1, 0);
  return {
    title: vscode.l10n.t('Go to Line'),
    command: 'vscode.open',
    arguments: [vscode.Uri.file(path), { selection }],
  };
}

export function savedSourceRow(): CredentialRow {
  const row = new CredentialRow('SecretStorage', { icon: 'shield', description: vscode.l10n.t('saved in the editor') });
  return Object.assign(row, {
    collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
    contextValue: contextValue('savedSource'),
  });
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
    return row.about({ savedKey, address: serverOf(savedKey), user: savedKey.user });
  });
}

/** They list no entries: a helper can only be asked about one URL. */
export function toolRows(): CredentialRow[] {
  const { t } = vscode.l10n;
  const details = [t('Run Explain Credentials for URL… to see what it gives.')];
  return [
    new CredentialRow('hgrc', { icon: 'tools', description: t("Mercurial's auth section"), details }),
    new CredentialRow('git-credential', { icon: 'tools', description: t("Git's credential helpers"), details }),
  ];
}

export function pluginRow(name: string): CredentialRow {
  return new CredentialRow(name, { icon: 'extensions', description: vscode.l10n.t('from another extension') });
}
