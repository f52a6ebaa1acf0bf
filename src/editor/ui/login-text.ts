/** The words for a remote's logins. None of them holds a secret. */
import { l10n } from 'vscode';
import type { GitAccess, GitAnswer, GitLogin, TestedGitAnswer } from '../../core/doors/credentials';

export const MASK = '********';

export function accessText(access: GitAccess): string {
  return { write: l10n.t('can write'), read: l10n.t('can only read'), refused: l10n.t('refused') }[access];
}

export function accountOf({ account, user, password }: GitLogin): string | null {
  return account ?? user ?? (password === null ? null : l10n.t('a token'));
}

export function factLines(facts: readonly (readonly [string, string | null])[]): string[] {
  return facts.flatMap(([name, value]) => (value === null ? [] : [`  ${name.padEnd(13)} ${value}`]));
}

export function reasonLines({ steps, warnings }: Pick<GitAnswer, 'steps' | 'warnings'>): string[] {
  return [
    '',
    l10n.t('How this was decided'),
    ...steps.map((step, index) => `  ${index + 1}. ${step}`),
    ...(warnings.length === 0 ? [] : ['', l10n.t('Warnings'), ...warnings.map((warning) => `  - ${warning}`)]),
  ];
}

export function answerLines(answer: GitAnswer | TestedGitAnswer): string[] {
  const { t } = l10n;
  const { remote, url, user, password, key, account, origin, access, others } = answer;
  const none = t('none found');
  const otherLine = (other: GitLogin): string => {
    const name = [accountOf(other), other.key ?? other.origin].filter(Boolean).join(' · ');
    if (other.access) return `  ${name}: ${accessText(other.access)}`;
    return 'conclusion' in answer ? `  ${name}: ${t('not tested')}` : `  ${name}`;
  };
  return [
    t('The login that Git sends first'),
    ...factLines([
      [t('Remote:'), remote],
      [t('Push URL:'), url],
      [t('User:'), user ?? none],
      [t('Password:'), key !== null ? null : password === null ? none : MASK],
      [t('Key:'), key],
      [t('Account:'), account],
      [t('Source:'), origin === key ? null : origin],
      [t('Access:'), access && accessText(access)],
    ]),
    ...(others.length === 0 ? [] : ['', t('Other logins for this server'), ...others.map(otherLine)]),
    ...reasonLines(answer),
  ];
}
