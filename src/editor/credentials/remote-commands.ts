/** What can be done with a remote's logins. Only these ask a helper that may open a dialog, and only a test connects. */
import { basename } from 'node:path';
import * as vscode from 'vscode';
import { remotesMeant, type GitAnswer, type GitLogin } from '../../core/doors/credentials';
import type { SignIn } from '../../core/doors/locks';
import { LockkeeperError } from '../../core/doors/support';
import { withTarget, type CommandTable, type Target } from '../commands/command';
import { showProgress } from '../commands/progress';
import type { Context } from '../state/context';
import type { Remote } from '../state/remotes';
import { accountOf } from '../ui/login-text';
import { CredentialRow } from './nodes';

const { l10n } = vscode;

const remoteTarget: Target<Remote> = {
  candidates: ({ remotes }, row) =>
    row instanceof CredentialRow && row.subject.remote ? [row.subject.remote] : remotes.list(),
  describe: ({ name, folder, url }) => ({ label: name, description: basename(folder), detail: url }),
  placeholder: l10n.t('Choose the remote whose logins to test'),
  none: () => l10n.t('No Git repository in this workspace has a remote that takes a login.'),
};

export const remoteCommands: CommandTable = { testLogins: withTarget(remoteTarget, testLogins), forgetLogin };

async function answerFor({ keeper }: Context, remote: Remote, signal: AbortSignal, mayAsk = true): Promise<GitAnswer> {
  const answer = await keeper.gitLogins.explain(remote.name, { folder: remote.folder, mayAsk, signal });
  if (answer?.remote === remote.name) return answer;
  throw new LockkeeperError('not-found', l10n.t('{0} has no remote {1} any more.', remote.folder, remote.name));
}

export async function explainRemote(context: Context, remote: Remote): Promise<void> {
  const title = l10n.t('Asking for the logins of {0}', remote.name);
  const answer = await showProgress(title, ({ signal }) => answerFor(context, remote, signal));
  context.remotes.note(remote, answer);
  await context.loginPages.show(remote.folder, answer);
}

async function testLogins(context: Context, remote: Remote): Promise<void> {
  const { keeper, loginPages, remotes } = context;
  // The repository chooses the server and the proxy that would get the logins.
  if (!vscode.workspace.isTrusted)
    throw new LockkeeperError(
      'consent-required',
      l10n.t('Logins are not tested in Restricted Mode. Trust this workspace first.'),
    );
  const tested = await showProgress(l10n.t('Testing the logins for {0}', remote.url), async ({ signal }) =>
    keeper.gitLogins.test(await answerFor(context, remote, signal), { signal }),
  );
  remotes.note(remote, tested);
  await loginPages.show(remote.folder, tested);
}

export async function forgetLogin(context: Context, row: unknown): Promise<void> {
  const { keeper, messages, remotes } = context;
  const { remote, login } = row instanceof CredentialRow ? row.subject : {};
  if (!remote || !login) return;
  const { shown, wasAsked } = login;
  const account = accountOf(shown) ?? '';
  const detail = [
    l10n.t('It is erased from {0}. No other login is changed.', shown.origin ?? ''),
    l10n.t('This cannot be undone, and other repositories on this server may use it too.'),
  ];
  const question = l10n.t('Forget the login of {0} for {1}?', account, remote.url);
  if (!(await messages.confirm(question, detail, l10n.t('Forget')))) return;
  try {
    await showProgress(l10n.t('Forgetting the login of {0}', account), async ({ signal }) => {
      // A helper may erase by the user alone, and so take a newer password than the one that was confirmed.
      const answer = await answerFor(context, remote, signal, wasAsked);
      const current = [answer, ...answer.others].find((each) => isSame(each, shown));
      if (!current)
        throw new LockkeeperError('not-found', l10n.t('That login has changed, so nothing was erased. Look again.'));
      await keeper.gitLogins.forget(current, { signal });
    });
  } finally {
    remotes.expire();
  }
  messages.brief(l10n.t('Forgot the login of {0}', account));
}

function isSame(one: GitLogin, other: GitLogin): boolean {
  return (['user', 'secretUser', 'password', 'origin'] as const).every((field) => one[field] === other[field]);
}

/** For a command that failed. It reads the repository's settings, and does nothing more before the click. */
export async function offerLoginTest(context: Context, { folder, words }: SignIn): Promise<void> {
  if (!vscode.workspace.isTrusted) return;
  const { keeper, messages } = context;
  const [meant] = remotesMeant(await keeper.gitLogins.remotesOf(folder), words);
  if (!meant) return;
  const remote = { ...meant, folder };
  messages.info(
    l10n.t('The command failed. A test of the logins for {0} shows whether they are the cause.', meant.url),
    {
      [l10n.t('Test Logins')]: () => testLogins(context, remote),
    },
  );
}
