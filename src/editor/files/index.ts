/** Files that a team has locked on a server. Activation runs only this much of it. */
import * as vscode from 'vscode';
import type { KnownSite } from '../../core/doors/monitor';
import { registerCommand } from '../commands/command';
import type { Context } from '../state/context';
import type { Session } from './session';
import { setContext } from '../ui/set-context';

const COMMANDS = [
  'lockFile',
  'lockFileWithComment',
  'unlockFile',
  'unlockMyFiles',
  'breakFileLock',
  'refreshFileLocks',
  'openLockedFile',
] as const;

export function activateFileLocks(context: Context): void {
  const { keeper, messages, monitor, own } = context;
  let session: Promise<Session> | undefined;
  const started = (): Promise<Session> => (session ??= import('./start').then(({ start }) => start(context)));

  function startIfOfUse(): void {
    const isOfUse = ({ system, direct }: KnownSite): boolean => direct && !!keeper.fileLocks.habitsOf(system);
    if (!vscode.workspace.isTrusted || !monitor.snapshot.sites.some(isOfUse)) return;
    for (const listener of listeners) listener.dispose();
    void setContext({ canLockFiles: true });
    started().catch((error: unknown) => messages.failure(error));
  }

  const listeners = [monitor.onDidChange(startIfOfUse), vscode.workspace.onDidGrantWorkspaceTrust(startIfOfUse)].map(
    own,
  );
  for (const name of COMMANDS) {
    registerCommand(context, name, async (_context, argument, selection) => {
      const { commands, requireTrust } = await import('./start');
      requireTrust();
      await commands[name](await started(), argument, selection);
    });
  }
}
