/** The one owner of the terminals' variables: VS Code keeps a single change to each variable for an extension. */
import { delimiter, join } from 'node:path';
import { l10n, type ExtensionContext } from 'vscode';
import type { TurnServer } from '../../core/doors/locks';
import type { Context } from '../state/context';
import { NODE_VARIABLE, writeLaunchers } from './launchers';

const launchersOf = ({ globalStorageUri }: ExtensionContext): string => join(globalStorageUri.fsPath, 'bin');

export function setTerminalVariables(extension: ExtensionContext, turns: TurnServer | undefined): void {
  const variables = extension.environmentVariableCollection;
  const isWindows = process.platform === 'win32';
  const folders = [...(turns ? [turns.folder] : []), launchersOf(extension)];
  const others = { ...turns?.variables, ...(isWindows && { [NODE_VARIABLE]: process.execPath }) };

  variables.description = turns
    ? l10n.t('Adds the `lockkeeper` command, and makes Git commands take turns')
    : l10n.t('Adds the `lockkeeper` command');
  variables.prepend('PATH', folders.map((folder) => folder + delimiter).join(''), {
    applyAtProcessCreation: true,
    // A login shell's profile may reset PATH. By then Git Bash has its own form of it, which ours would spoil.
    applyAtShellIntegration: !isWindows,
  });
  for (const [name, value] of Object.entries(others)) variables.replace(name, value);
  // Not by clearing, which would make the editor take every open terminal for outdated.
  for (const [name] of [...variables]) if (name !== 'PATH' && !(name in others)) variables.delete(name);
}

export function installLaunchers({ extension, messages }: Context): void {
  writeLaunchers(launchersOf(extension), process.execPath, extension.asAbsolutePath('dist/cli.js')).catch(
    (error: unknown) => messages.logFailure('Adding the lockkeeper command to terminals', error),
  );
}
