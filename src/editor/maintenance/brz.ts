import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import * as vscode from 'vscode';
import type { Environment } from '../../core/doors/support';

const { l10n } = vscode;

async function isProgram(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK);
    return (await stat(path)).isFile();
  } catch {
    return false;
  }
}

/** The brz that may be run, or why there is none. */
export async function findBrz(environment: Environment): Promise<{ program: string } | { obstacle: string }> {
  if (!vscode.workspace.isTrusted)
    return { obstacle: l10n.t('brz is not run in Restricted Mode. Trust this workspace first.') };
  // A relative entry could lead into somebody's repository, and a batch file would need a shell.
  for (const folder of (environment.PATH ?? environment.Path ?? '').split(delimiter).filter(isAbsolute)) {
    const program = join(folder, process.platform === 'win32' ? 'brz.exe' : 'brz');
    if (await isProgram(program)) return { program };
  }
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
