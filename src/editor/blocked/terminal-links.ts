import * as vscode from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import { LockkeeperError } from '../../core/doors/support';
import type { Context } from '../state/context';
import { findLockPaths, type LockPath } from './lock-paths';
import { attend } from './notices';

const { l10n } = vscode;

async function open(context: Context, location: string): Promise<void> {
  const { consent, keeper, messages, monitor } = context;
  await consent.require(location);
  const { locks, errors } = await keeper.locksAt(location, { interactive: true, mayContact: consent.mayContact });
  const [problem] = errors;
  if (locks.length > 0)
    return attend(
      context,
      locks.map((lock) => monitor.recall(lock)),
    );
  if (problem) throw new LockkeeperError(problem.code, problem.message);
  messages.info(l10n.t('{0} has been released. Run your command again.', displayUrl(location)));
}

export function linkLocksInTerminals(context: Context): void {
  const { messages, monitor, own } = context;
  const provider: vscode.TerminalLinkProvider<LockPath> = {
    provideTerminalLinks({ line, terminal }) {
      const known = monitor.snapshot.locks.map(({ url }) => url);
      const paths = findLockPaths(line, known, terminal.shellIntegration?.cwd?.fsPath);
      return paths.map((path) => ({ ...path, tooltip: l10n.t('Show who holds this lock') }));
    },
    handleTerminalLink: ({ location }) => open(context, location).catch((error: unknown) => messages.failure(error)),
  };
  own(vscode.window.registerTerminalLinkProvider(provider));
}
