/**
 * The files that start the command line with the editor's own Node. They are written here, because a .vsix keeps no
 * executable bit, and because an open terminal outlives the folder of one version. It imports nothing of the editor.
 */
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** Names Node to cmd, which would misread a path in its script that is not ASCII. */
export const NODE_VARIABLE = 'LOCKKEEPER_NODE';

const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** A project's NODE_OPTIONS are for another Node. They wait aside, for the commands that Lockkeeper runs. */
function launchers(folder: string, node: string, cli: string): Record<string, string> {
  return {
    'lockkeeper-start.cjs': `const { env } = process;
env.NODE_OPTIONS = env.LOCKKEEPER_NODE_OPTIONS ?? '';
if (!env.NODE_OPTIONS) delete env.NODE_OPTIONS;
delete env.LOCKKEEPER_NODE_OPTIONS;
delete env.ELECTRON_RUN_AS_NODE;
require(${JSON.stringify(cli)});
`,
    // Git Bash runs this one too.
    lockkeeper: `#!/bin/sh
export LOCKKEEPER_NODE_OPTIONS="$NODE_OPTIONS" ELECTRON_RUN_AS_NODE=1
unset NODE_OPTIONS
exec ${quoted(node)} ${quoted(join(folder, 'lockkeeper-start.cjs'))} "$@"
`,
    // PowerShell runs this one too. It would prefer a .ps1, which its default policy then refuses.
    'lockkeeper.cmd': `@echo off
setlocal DisableDelayedExpansion
set "LOCKKEEPER_NODE_OPTIONS=%NODE_OPTIONS%"
set NODE_OPTIONS=
set ELECTRON_RUN_AS_NODE=1
"%${NODE_VARIABLE}%" "%~dp0lockkeeper-start.cjs" %*
exit /b %errorlevel%
`.replaceAll('\n', '\r\n'),
  };
}

/** Every window writes the same folder, and a shell may be reading it, so a file changes whole or not at all. */
export async function writeLaunchers(folder: string, node: string, cli: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const [name, text] of Object.entries(launchers(folder, node, cli))) {
    const path = join(folder, name);
    if ((await readFile(path, 'utf8').catch(() => undefined)) === text) continue;
    const pending = join(folder, `.${randomUUID()}`);
    await writeFile(pending, text, { mode: 0o755 });
    await rename(pending, path);
  }
}
