import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { findProgram, type Environment } from '../../core/doors/support';

const { l10n } = vscode;

/** The brz that may be run, or why there is none. */
export async function findBrz(environment: Environment): Promise<{ program: string } | { obstacle: string }> {
  if (!vscode.workspace.isTrusted)
    return { obstacle: l10n.t('brz is not run in Restricted Mode. Trust this workspace first.') };
  const program = await findProgram('brz', environment);
  if (program) return { program };
  return { obstacle: l10n.t('brz was not found on PATH. Use Pack Repository, which needs none.') };
}

/** The program is the terminal's own process, so no shell reads its arguments. Gives no status if it was closed by hand. */
export function runInTerminal(name: string, program: string, parameters: string[]): Promise<number | undefined> {
  const terminal = vscode.window.createTerminal({
    name,
    shellPath: program,
    shellArgs: parameters,
    cwd: homedir(),
    isTransient: true,
  });
  terminal.show();
  return new Promise((resolve) => {
    const subscription = vscode.window.onDidCloseTerminal((closed) => {
      if (closed !== terminal) return;
      subscription.dispose();
      resolve(closed.exitStatus?.reason === vscode.TerminalExitReason.Process ? closed.exitStatus.code : undefined);
    });
  });
}
