/** Whether the terminals' commands take turns. It is kept in the editor's own storage, which no workspace can write. */
import { commands, l10n, workspace, type ExtensionContext } from 'vscode';
import type { Lock } from '../../core/doors/locks';
import type { Context } from '../state/context';

const CHOSEN = 'takesTurns';
const KNOWN = 'knowsOfTurns';

export const isChosen = ({ workspaceState }: ExtensionContext): boolean =>
  workspace.isTrusted && workspaceState.get(CHOSEN, false);

/** Whoever has chosen, either way, needs no offer. */
export async function choose({ workspaceState, globalState }: ExtensionContext, isOn: boolean): Promise<void> {
  await Promise.all([workspaceState.update(CHOSEN, isOn), globalState.update(KNOWN, true)]);
}

/** Once in all workspaces, since closing the notification declines it too. */
export function offerTurns({ extension, keeper, messages }: Context, stoppedBy: readonly Lock[]): void {
  if (!workspace.isTrusted || extension.globalState.get(KNOWN)) return;
  if (!stoppedBy.some((lock) => keeper.turns.isCollision(lock))) return;
  void extension.globalState.update(KNOWN, true);
  messages.info(
    l10n.t(
      "Two Git commands ran at once, and one failed. Git commands in this workspace's terminals can wait for each other instead.",
    ),
    {
      [l10n.t('Make Git Commands Take Turns')]: () => commands.executeCommand('lockkeeper.takeTurns'),
      [l10n.t('No Thanks')]: () => undefined,
    },
  );
}
