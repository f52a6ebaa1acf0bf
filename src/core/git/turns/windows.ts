/** Puts our `git` before Git's own on Windows: a `git.exe` that is compiled here at first use. */
import { createHash } from 'node:crypto';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withSystemCase, type Environment } from '../../machine/environment';
import { isProgram } from '../../machine/find-program';
import { runProgram } from '../../machine/run-program';
import { messageOf } from '../../support/errors';
import type { Shim } from './shim';
import { PROGRAM_SOURCE } from './windows-program';

const COMPILER = 'Microsoft.NET\\Framework\\v4.0.30319\\csc.exe';
const COMPILE_MS = 60_000;
const NOT_FOUND = 127;

/**
 * Git Bash puts Git's own folders before the PATH that it is given, so bash reads this after its start-up files.
 * Without a `git.exe` it calls the script, one folder up. That is on no PATH: PowerShell would open it as a document.
 */
const BASH_START = `if [[ $- != *i* && \${LOCKKEEPER_BASH_ENV-} ]]; then eval ". \\"$LOCKKEEPER_BASH_ENV\\"" || :; fi
_lk_folder=\${LOCKKEEPER_BASH%/*}
[[ $_lk_folder != ?:* ]] || _lk_folder=/\${_lk_folder/:/}
if [[ -f $_lk_folder/git.exe ]]; then
  [[ \${PATH%%:*} == "$_lk_folder" ]] || PATH=$_lk_folder:$PATH
elif ! declare -F git >/dev/null; then
  function git { "\${LOCKKEEPER_BASH%/*/*}/git" "$@"; }
fi
unset _lk_folder
`;

function bashVariables(
  start: string,
  { BASH_ENV = '', PROMPT_COMMAND, LOCKKEEPER_BASH }: Environment,
): Shim['variables'] {
  const file = { LOCKKEEPER_BASH: start.replaceAll('\\', '/') };
  // A run that is around this one has set the rest.
  if (LOCKKEEPER_BASH) return file;
  return {
    ...file,
    ...(BASH_ENV && { LOCKKEEPER_BASH_ENV: BASH_ENV }),
    BASH_ENV: '$LOCKKEEPER_BASH',
    // An interactive bash does not read BASH_ENV.
    PROMPT_COMMAND: [PROMPT_COMMAND, '[[ -f $LOCKKEEPER_BASH ]] && . "$LOCKKEEPER_BASH"'].filter(Boolean).join('\n'),
  };
}

/** Another run may be making the same file, or using it. */
async function make(folder: string, name: string, write: (staging: string) => Promise<void>): Promise<void> {
  const path = join(folder, name);
  if (await isProgram(path)) return;
  const staging = await mkdtemp(join(folder, 'new-'));
  try {
    await write(staging);
    await rename(join(staging, name), path);
  } catch (error) {
    if (!(await isProgram(path))) throw error;
  } finally {
    await rm(staging, { recursive: true, force: true }).catch(() => undefined);
  }
}

async function compile(folder: string, environment: Environment): Promise<void> {
  const system = environment.SystemRoot ?? 'C:\\Windows';
  const compiler = join(system, COMPILER);
  const options = { environment: { ...environment }, folder, deadlineMs: COMPILE_MS };
  await writeFile(join(folder, 'git.cs'), PROGRAM_SOURCE);
  const built = await runProgram(compiler, ['/nologo', '/optimize', '/out:git.exe', 'git.cs'], options);
  if (built.outcome !== 'exited' || built.status !== 0) throw new Error(`${compiler} could not make it`);
  // A policy may forbid programs that nobody has signed, and the user would then have no Git.
  const tried = await runProgram(join(folder, 'git.exe'), [], {
    ...options,
    environment: { SystemRoot: system, PATH: system },
  });
  if (tried.outcome !== 'exited' || tried.status !== NOT_FOUND) throw new Error('Windows does not let it run');
}

/** @param scriptFolder Has the script, and is the user's own. */
export async function installForWindows(scriptFolder: string, given: Environment): Promise<Shim> {
  const environment = withSystemCase(given);
  const version = createHash('sha256').update(PROGRAM_SOURCE).update(BASH_START).digest('hex').slice(0, 12);
  const folder = join(scriptFolder, version);
  await mkdir(folder, { recursive: true });
  await make(folder, 'start.bash', (staging) =>
    writeFile(join(staging, 'start.bash'), BASH_START, { mode: 0o755, flush: true }),
  );
  const warning = await make(folder, 'git.exe', (staging) => compile(staging, environment)).then(
    () => undefined,
    (error: unknown) =>
      `Git commands take turns only in Git Bash. In cmd and PowerShell they go round the queue, since Lockkeeper has no git.exe: ${messageOf(error)}.`,
  );
  return { folder, variables: bashVariables(join(folder, 'start.bash'), environment), warning };
}
