/** The one owner of the terminals' variables: VS Code keeps a single change to each variable for an extension. */
import { delimiter, join } from 'node:path';
import { l10n } from 'vscode';
import type { Context } from '../state/context';
import { NODE_VARIABLE, writeLaunchers } from './launchers';

export function equipTerminals({ extension, messages }: Context): void {
  const variables = extension.environmentVariableCollection;
  const isWindows = process.platform === 'win32';
  const commandLine = join(extension.globalStorageUri.fsPath, 'bin');
  const folders = [commandLine];

  variables.description = l10n.t('Adds the `lockkeeper` command');
  variables.prepend('PATH', folders.map((folder) => folder + delimiter).join(''), {
    applyAtProcessCreation: true,
    // A login shell's profile may reset PATH. By then Git Bash has its own form of it, which ours would spoil.
    applyAtShellIntegration: !isWindows,
  });
  if (isWindows) variables.replace(NODE_VARIABLE, process.execPath);
  writeLaunchers(commandLine, process.execPath, extension.asAbsolutePath('dist/cli.js')).catch((error: unknown) =>
    messages.logFailure('Adding the lockkeeper command to terminals', error),
  );
}
