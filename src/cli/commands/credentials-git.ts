/** How `credentials` shows its answer for a Git remote. */
import { noLogin, type GitAnswer, type GitLogin, type TestedGitAnswer } from '../../core/doors/credentials';

type Answer = GitAnswer & Partial<TestedGitAnswer>;
type Show = (secret: string) => string;
type Shown = Omit<GitLogin, 'canForget' | 'secretUser'>;

const ACCESS = { write: 'can write', read: 'can only read', refused: 'is refused' };

function shown(login: GitLogin, show: Show): Shown {
  const { user, secretUser, password, source, origin, file, line, key, account, access } = login;
  return {
    user: secretUser === undefined ? user : show(secretUser),
    password: password === null ? null : show(password),
    ...{ source, origin, file, line, key, account, access },
  };
}

export function gitDocument(answer: Answer, show: Show): object {
  const { remote, url, conclusion = null, steps, warnings } = answer;
  const others = answer.others.map((other) => shown(other, show));
  return { ...noLogin(), ...shown(answer, show), remote, url, others, conclusion, steps, warnings };
}

export function describeGitAnswer(answer: Answer, show: Show): string[] {
  const { user, password, origin, key, account, access } = shown(answer, show);
  const rows = {
    Remote: answer.remote,
    URL: answer.url,
    User: user ?? '(none)',
    Password: key === null ? (password ?? '(none)') : null,
    Key: key,
    Account: account,
    Source: origin === key ? null : origin,
    Access: access && ACCESS[access],
  };
  const others = answer.others.map((other) => `  ${describeOther(shown(other, show))}`);
  return [
    ...Object.entries(rows).flatMap(([label, value]) => (value === null ? [] : `${label}:`.padEnd(11) + value)),
    ...(others.length > 0 ? ['', 'Other logins for this server:', ...others] : []),
    ...['', 'Why:', ...answer.steps.map((step) => `  ${step}`)],
    ...(answer.conclusion === undefined ? [] : ['', answer.conclusion]),
  ];
}

function describeOther({ user, password, origin, key, account, access }: Shown): string {
  const name = key ?? `${user ?? 'A token'} (${password}) in ${origin}`;
  return `${name}${account ? ` (account ${account})` : ''}${access ? `: ${ACCESS[access]}` : ''}`;
}
