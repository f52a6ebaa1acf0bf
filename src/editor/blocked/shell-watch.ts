/** Follows the commands in terminals. Their output often cannot be read, so this goes by the line, the folder and the exit code. */
import { setTimeout as delay } from 'node:timers/promises';
import * as vscode from 'vscode';
import {
  blockersOf,
  heldBefore,
  invocationsOf,
  isFailure,
  isNewestJobOf,
  lastingBlockersOf,
  type Invocation,
  type Lock,
} from '../../core/doors/locks';
import { shellPidOf } from '../locks/holder-actions';
import { explainFailure } from '../maintenance/explain-failure';
import type { Context } from '../state/context';
import { settings } from '../ui/settings';
import { tell } from './notices';
import { passingStore, untold } from './told';

/** A command that still runs after this long may be waiting for a lock. */
const WAITING_MS = 1000;

function invocationsIn({ keeper }: Context, { commandLine, cwd }: vscode.TerminalShellExecution): Invocation[] {
  // In a remote window, VS Code 1.100 gives the shell's folder another scheme than `file`.
  return cwd && settings.notifyWhenBlocked() ? invocationsOf(keeper.scanner, commandLine.value, cwd.fsPath) : [];
}

export function watchShells(context: Context): void {
  const { consent, keeper, messages, monitor, own } = context;
  const call = { mayContact: consent.mayContact };
  const failsAtOnce = ({ system }: Invocation): boolean => !!keeper.scanner.providerOf(system).habits.failsAtOnce;
  const ended = new WeakSet<vscode.TerminalShellExecution>();
  // The notice of a stale lock may be long gone when it first stops a command.
  const met = passingStore();
  const tellNews = (locks: readonly Lock[]): Promise<void> =>
    tell(
      context,
      untold(met, locks).map((lock) => monitor.recall(lock)),
      met,
    );

  async function onStart({ execution, terminal }: vscode.TerminalShellExecutionStartEvent): Promise<void> {
    const line = invocationsIn(context, execution).filter((invocation) => !failsAtOnce(invocation));
    if (line.length === 0) return;
    const [startedMs, known] = [Date.now(), monitor.snapshot.locks];
    await delay(WAITING_MS);
    if (ended.has(execution)) return;
    const [found, shell] = await Promise.all([blockersOf(keeper, line, call), shellPidOf(terminal)]);
    if (shell === undefined) return;
    // The command's own locks are no obstacle to it.
    const locks = heldBefore(startedMs, known, found);
    const isOwn = await Promise.all(locks.map((lock) => isNewestJobOf(shell, lock)));
    if (!ended.has(execution)) await tellNews(locks.filter((_, index) => !isOwn[index]));
  }

  async function onEnd({ execution, exitCode }: vscode.TerminalShellExecutionEndEvent): Promise<void> {
    ended.add(execution);
    const line = isFailure(exitCode) ? invocationsIn(context, execution) : [];
    const locks = await lastingBlockersOf(keeper, line, call);
    if (locks.length > 0) return tellNews(locks);
    const systems = new Map(line.filter(failsAtOnce).map(({ folder, system }) => [folder, system]));
    for (const [folder, system] of systems) await explainFailure(context, system, folder);
  }

  const logFailure = (error: unknown): void => messages.logFailure("Looking into a terminal's command", error);
  own(vscode.window.onDidStartTerminalShellExecution((event) => void onStart(event).catch(logFailure)));
  own(vscode.window.onDidEndTerminalShellExecution((event) => void onEnd(event).catch(logFailure)));
}
