/** Follows the commands in terminals. Their output often cannot be read, so this goes by the line, the folder and the exit code. */
import { setTimeout as delay } from 'node:timers/promises';
import * as vscode from 'vscode';
import {
  causesOfFailure,
  heldBefore,
  invocationsOf,
  isFailure,
  isNewestJobOf,
  locksAwaited,
  type Invocation,
  type Lock,
} from '../../core/doors/locks';
import { offerLoginTest } from '../credentials/remote-commands';
import { shellPidOf } from '../locks/holder-actions';
import { explainFailure } from '../maintenance/explain-failure';
import type { Context } from '../state/context';
import { offerTurns } from '../turns/choice';
import { settings } from '../ui/settings';
import { tell } from './notices';

/** A command that still runs after this long may be waiting for a lock. */
const WAITING_MS = 1000;
/** For about this long the editor keeps a warning on screen. */
const SHOWN_MS = 10_000;

function invocationsIn({ keeper }: Context, { commandLine, cwd }: vscode.TerminalShellExecution): Invocation[] {
  // In a remote window, VS Code 1.100 gives the shell's folder another scheme than `file`.
  return cwd && settings.notifyWhenBlocked() ? invocationsOf(keeper.scanner, commandLine.value, cwd.fsPath) : [];
}

export function watchShells(context: Context): void {
  const { consent, keeper, messages, monitor, own } = context;
  const call = { mayContact: consent.mayContact };
  const ended = new WeakSet<vscode.TerminalShellExecution>();
  const toldAt = new WeakMap<vscode.TerminalShellExecution, number>();
  const tellOf = (locks: readonly Lock[]): Promise<void> =>
    tell(
      context,
      locks.map((lock) => monitor.recall(lock)),
    );

  async function onStart({ execution, terminal }: vscode.TerminalShellExecutionStartEvent): Promise<void> {
    const line = invocationsIn(context, execution);
    const [startedMs, known] = [Date.now(), monitor.snapshot.locks];
    await delay(WAITING_MS);
    if (ended.has(execution)) return;
    const [found, shell] = await Promise.all([locksAwaited(keeper, line, call), shellPidOf(terminal)]);
    if (shell === undefined) return;
    // The command's own locks are no obstacle to it.
    const older = heldBefore(startedMs, known, found);
    const isOwn = await Promise.all(older.map((lock) => isNewestJobOf(shell, lock)));
    const locks = older.filter((_, index) => !isOwn[index]);
    if (locks.length === 0 || ended.has(execution)) return;
    toldAt.set(execution, performance.now());
    await tellOf(locks);
  }

  async function onEnd({ execution, exitCode }: vscode.TerminalShellExecutionEndEvent): Promise<void> {
    ended.add(execution);
    if (!isFailure(exitCode)) return;
    // Whoever gives up waiting because of the notice needs no second one.
    const hasHeard = performance.now() - (toldAt.get(execution) ?? -Infinity) < SHOWN_MS;
    for await (const cause of causesOfFailure(keeper, invocationsIn(context, execution), exitCode, call)) {
      if ('signIn' in cause) await offerLoginTest(context, cause.signIn);
      else if ('report' in cause) explainFailure(context, cause.report, cause.findings);
      else if (!hasHeard) await tellOf(cause.locks);
      if ('locks' in cause) offerTurns(context, cause.locks);
    }
  }

  const logFailure = (error: unknown): void => messages.logFailure("Looking into a terminal's command", error);
  own(vscode.window.onDidStartTerminalShellExecution((event) => void onStart(event).catch(logFailure)));
  own(vscode.window.onDidEndTerminalShellExecution((event) => void onEnd(event).catch(logFailure)));
}
