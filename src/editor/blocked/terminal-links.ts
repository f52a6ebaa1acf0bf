import * as vscode from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import type { Context } from '../state/context';
import { locksAt } from '../views/targets';
import { findLockPaths, type LockPath } from './lock-paths';
import { attend } from './notices';

const { l10n } = vscode;

async function open(context: Context, location: string): Promise<void> {
  const { messages, monitor } = context;
  const locks = (await locksAt(context, location)).map((lock) => monitor.recall(lock));
  if (locks.length > 0) return attend(context, locks);
  messages.info(l10n.t('{0} has been released. Run your command again.', displayUrl(location)));
}

export function linkLocksInTerminals(context: Context): void {
  const { messages, monitor, own } = context;
  const provider: vscode.TerminalLinkProvider<LockPath> = {
    provideTerminalLinks({ line, terminal }) {
      const known = monitor.snapshot.locks.map(({ url }) => url);
      const paths = findLockPaths(context.keeper.scanner, line, known, terminal.shellIntegration?.cwd?.fsPath);
      return paths.map((path) => ({ ...path, tooltip: l10n.t('Show who holds this lock') }));
    },
    handleTerminalLink: ({ location }) => open(context, location).catch((error: unknown) => messages.failure(error)),
  };
  own(vscode.window.registerTerminalLinkProvider(provider));
}
