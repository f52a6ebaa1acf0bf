/** The rows of the workspace's remotes: the login that is sent, and under it those that it hides. */
import { homedir } from 'node:os';
import { basename, sep } from 'node:path';
import * as vscode from 'vscode';
import type { GitLogin } from '../../core/doors/credentials';
import type { Remote, RemoteEntry } from '../state/remotes';
import { accessText, accountOf } from '../ui/login-text';
import { CredentialRow, jump } from './nodes';

const { l10n } = vscode;

const joined = (...parts: (string | null)[]): string => parts.filter(Boolean).join(' · ');

function sourceOf({ key, origin }: GitLogin): string | null {
  return (key ?? origin)?.replace(homedir() + sep, `~${sep}`) ?? null;
}

export function remoteRows(entries: readonly RemoteEntry[]): CredentialRow[] {
  const hasSeveral = new Set(entries.map(({ folder }) => folder)).size > 1;
  return entries.map((entry) => {
    const { folder, remote, failure } = entry;
    if (!remote)
      return new CredentialRow(l10n.t('Remotes of {0}', basename(folder)), { icon: 'error', description: failure });
    const row = remoteRow(
      hasSeveral ? l10n.t('{0} in {1}', remote.name, basename(folder)) : remote.name,
      remote,
      entry,
    );
    return Object.assign(row, { id: JSON.stringify([folder, remote.name, row.children.length > 0]) });
  });
}

function remoteRow(label: string, remote: Remote, { answer, failure, wasAsked = false }: RemoteEntry): CredentialRow {
  const details = [remote.url, remote.folder];
  if (!answer)
    return new CredentialRow(label, { icon: 'error', description: failure, details }).about({
      remote,
      address: remote.url,
    });

  function loginRow(name: string, login: GitLogin, icon: string, words: string, more: string[]): CredentialRow {
    const place = login.file === null ? undefined : { path: login.file, line: login.line ?? 1 };
    const isUnasked = login === answer && answer.isPartial && !wasAsked;
    const explain = { title: l10n.t('Explain'), command: 'lockkeeper.explainCredential' };
    const row = new CredentialRow(name, {
      icon: login.access === 'refused' ? 'error' : login.access === 'read' ? 'warning' : icon,
      description: joined(login.access && accessText(login.access), words),
      details: more,
    });
    row.command = place && !isUnasked ? jump(place.path, place.line) : { ...explain, arguments: [row] };
    return row.about({
      remote,
      place,
      address: remote.url,
      user: login.secretUser === undefined ? (login.user ?? undefined) : undefined,
      login: login.canForget ? { shown: login, wasAsked } : undefined,
    });
  }

  const found = joined(accountOf(answer), sourceOf(answer));
  const unasked = vscode.workspace.isTrusted
    ? l10n.t('click to ask its helper')
    : l10n.t('not known in Restricted Mode');
  const doubt = wasAsked && vscode.workspace.isTrusted ? l10n.t('not certain') : unasked;
  // A login behind a helper that was left out may not be the one that is sent.
  const words = answer.isPartial ? joined(doubt, found && l10n.t('perhaps {0}', found)) : found || l10n.t('no login');
  const hidden = answer.others.map((other) =>
    loginRow(accountOf(other) ?? l10n.t('unknown'), other, 'key', joined(l10n.t('not sent'), sourceOf(other)), [
      l10n.t('Kept for the same server, but not sent first.'),
    ]),
  );
  return loginRow(label, answer, 'cloud', words, [...details, ...answer.warnings]).with(hidden);
}
