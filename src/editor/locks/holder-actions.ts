import * as vscode from 'vscode';
import { findHolderProcess, type HolderProcess, type Lock } from '../../core/doors/locks';
import type { Context } from '../state/context';
import type { Actions } from '../ui/messages';

const { l10n } = vscode;

/** A terminal that an extension draws has no process, and may never say so. */
const PID_WAIT_MS = 1000;

export function shellPidOf(terminal: vscode.Terminal): Promise<number | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(undefined), PID_WAIT_MS);
    void terminal.processId.then((pid) => (clearTimeout(timer), resolve(pid)));
  });
}

export async function terminalOf({ pid, ancestors }: HolderProcess): Promise<vscode.Terminal | undefined> {
  const { terminals } = vscode.window;
  const shells = await Promise.all(terminals.map(shellPidOf));
  return [pid, ...ancestors].map((each) => terminals[shells.indexOf(each)]).find(Boolean);
}

/** The buttons for a message about a lock in use: only those that can work. */
export async function holderActions(lock: Lock): Promise<Actions> {
  const holder = await findHolderProcess(lock);
  if (!holder) return {};
  const run = (command: string) => () => vscode.commands.executeCommand(`lockkeeper.${command}`, { lock });
  return {
    ...((await terminalOf(holder)) && { [l10n.t('Show Terminal')]: run('showTerminal') }),
    ...(!holder.obstacle && { [l10n.t('Stop Holder…')]: run('stopHolder') }),
  };
}

/** All that this lock's holder has, on show or not. Ask before it ends: a stale lock names no process of this machine. */
export async function locksOfHolder({ consent, keeper, monitor }: Context, lock: Lock): Promise<Lock[]> {
  const { locks } = await keeper.list([lock.root], { mayContact: consent.mayContact });
  const held = [...monitor.snapshot.locks, ...locks, lock].filter(({ localPid }) => localPid === lock.localPid);
  return [...new Map(held.map((each) => [each.url, each])).values()];
}
