import { chmod, mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import * as vscode from 'vscode';
import { asDiskFull, LockkeeperError, messageOf, systemCodeOf } from '../../core/doors/support';
import type { CommandTable } from '../commands/command';
import type { Context } from '../state/context';

const EXAMPLE = `# Logins for Bazaar and Breezy. The first section that matches a URL is used.
# Put a value in quotes if it has a # or a comma.
# To keep a password out of this file, give only the user here and run
# "Lockkeeper: Save Credential". brz itself cannot read a password saved that way.
#
# [example]
# scheme = https
# host = vcs.example.org
# user = name
# password = "secret"
`;

async function openAuthenticationConf({ keeper, credentialFiles }: Context): Promise<void> {
  const path = await keeper.credentials.authenticationConfPath();
  try {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await writeFile(path, EXAMPLE, { flag: 'wx', mode: 0o600 });
    credentialFiles.noteChange();
  } catch (error) {
    if (systemCodeOf(error) !== 'EEXIST') {
      throw (
        asDiskFull(error, path) ??
        new LockkeeperError(
          'io',
          vscode.l10n.t(
            'Could not create {0} ({1}). Check its folder, or set lockkeeper.authenticationConf.',
            path,
            messageOf(error),
          ),
        )
      );
    }
  }
  await vscode.window.showTextDocument(vscode.Uri.file(path));
}

/** Anyone can run a command, so it changes no file but these two. */
async function makeCredentialFilePrivate({ credentialFiles }: Context, uri: unknown): Promise<void> {
  const file = (await credentialFiles.open()).find(({ document }) => document.uri.toString() === String(uri));
  if (!file) return;
  const { path } = file.report;
  await chmod(path, 0o600).catch((error: unknown) => {
    throw new LockkeeperError(
      'io',
      vscode.l10n.t('Could not set the mode of {0} ({1}). Check that you own it.', path, messageOf(error)),
    );
  });
  credentialFiles.noteChange();
}

export const credentialFileCommands: CommandTable = { openAuthenticationConf, makeCredentialFilePrivate };
