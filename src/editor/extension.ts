import type * as vscode from 'vscode';
import { createApi, type LockkeeperApi } from './api';
import { helpWhenBlocked } from './blocked';
import { createContext } from './create-context';
import { activateCredentials } from './credentials';
import { activateFileLocks } from './files';
import { createLocationsView } from './locations/view';
import { registerModelTool } from './model-tool';
import { registerCommands } from './register-commands';
import type { Context } from './state/context';
import { installLaunchers } from './terminal/environment';
import { TerminalTurns } from './turns/terminal-turns';
import { createLocksView } from './views/locks-view';
import { createStatusBar } from './views/status-bar';
import { watchWorkspace } from './workspace';

let active: Context | undefined;
let turns: TerminalTurns | undefined;

/** Awaits nothing: the first scan goes on after this has returned. */
export function activate(extension: vscode.ExtensionContext): LockkeeperApi {
  const start = performance.now();
  const context = createContext(extension);
  active = context;
  createLocksView(context);
  createStatusBar(context);
  activateCredentials(context);
  registerCommands(context);
  helpWhenBlocked(context);
  watchWorkspace(context);
  createLocationsView(context);
  activateFileLocks(context);
  registerModelTool(context);
  installLaunchers(context);
  turns = new TerminalTurns(context);
  const api = createApi(context);
  context.log.info(`Activated in ${(performance.now() - start).toFixed(1)} ms.`);
  return api;
}

export async function deactivate(): Promise<void> {
  const context = active;
  active = undefined;
  context?.keeper.logins.windDown();
  // A hold on a server is released over its connection, so that closes last.
  await Promise.all([context?.holds.close(), turns?.close().catch(() => undefined)]);
  await context?.keeper.close();
}
