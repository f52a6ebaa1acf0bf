import * as vscode from 'vscode';
import { displayUrl } from '../../core/doors/locations';
import { describeLock, type Lock } from '../../core/doors/locks';
import { withTarget, type Command, type CommandTable } from '../commands/command';
import type { Context } from '../state/context';
import { lockName, locksText } from '../ui/wording';
import { withSelection } from '../views/selection';
import { lockTarget } from '../views/targets';

const { l10n } = vscode;

function notifyWhenReleased({ follower, messages }: Context, locks: readonly Lock[]): void {
  for (const lock of locks)
    follower.whenFree(lock, () => messages.info(l10n.t('The {0} has been released.', lockName(lock))));
  messages.brief(
    locks.length === 1
      ? l10n.t('You will be told when the {0} is released.', locksText(locks))
      : l10n.t('You will be told as each of the {0} is released.', locksText(locks)),
  );
}

async function copyDetails({ messages }: Context, locks: readonly Lock[]): Promise<void> {
  await vscode.env.clipboard.writeText(locks.map((lock) => describeLock(lock).join('\n')).join('\n\n'));
  messages.brief(l10n.t('Copied the details of the {0}.', locksText(locks)));
}

async function reveal({ messages }: Context, lock: Lock): Promise<void> {
  // The Explorer hides most control directories, so it is shown the tree, branch or repository.
  const folder = lock.root.startsWith('file://') ? vscode.Uri.file(displayUrl(lock.root)) : undefined;
  const path = displayUrl(lock.url);
  if (folder && vscode.workspace.getWorkspaceFolder(folder)) {
    await vscode.commands.executeCommand('revealInExplorer', folder);
  } else if (folder && vscode.env.remoteName === undefined) {
    await vscode.commands.executeCommand('revealFileInOS', vscode.Uri.file(path));
  } else {
    messages.info(l10n.t('This lock is outside the workspace, at {0}', path), {
      [l10n.t('Copy Location')]: () => vscode.env.clipboard.writeText(path),
    });
  }
}

function onLocks(placeholder: string, run: (context: Context, locks: readonly Lock[]) => unknown): Command {
  return withSelection(
    withTarget(lockTarget(placeholder), (context, lock) => run(context, [lock])),
    run,
  );
}

export const lockCommands: CommandTable = {
  notifyWhenReleased: onLocks(l10n.t('Choose the lock to wait for'), notifyWhenReleased),
  copyDetails: onLocks(l10n.t('Choose the lock whose details to copy'), copyDetails),
  reveal: withTarget(lockTarget(l10n.t('Choose the lock to reveal')), reveal),
};
