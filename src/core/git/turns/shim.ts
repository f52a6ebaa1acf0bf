/**
 * The `git` that goes first on the PATH. It is a script for bash, which Linux, macOS and Git for Windows all have,
 * which starts in a millisecond, and which can reach a port by itself. Without a server it is plain Git.
 *
 * It sends: the key, its pid, the tickets above it, its folder, GIT_DIR, GIT_INDEX_FILE, GIT_TRACE2_EVENT, the real
 * Git, and the number of arguments and each. Then it does as it is told, and sends the status after each `go`.
 */
import { createHash } from 'node:crypto';
import { lstat, mkdir, rename, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import type { Environment } from '../../machine/environment';
import { findProgram, isProgram } from '../../machine/find-program';
import { LockkeeperError, messageOf } from '../../support/errors';
import { KNOWN_SUBCOMMANDS } from '../holder/abilities';
import { SHIM_FOLDER, TAKES_VALUE } from '../holder/command';
import { isReader, REFRESHERS } from './plan';
import { newId } from './queue';

/** Names the file that has the server's port and keys. A terminal keeps its variables while the editor restarts. */
export const ADDRESS_VARIABLE = 'LOCKKEEPER_TURNS';
export const TICKETS_VARIABLE = 'LOCKKEEPER_TURN';

export interface Shim {
  /** Goes first on the PATH. */
  readonly folder: string;
  readonly variables?: Readonly<Record<string, string>>;
  /** Of callers that go round it here. */
  readonly warning?: string;
}

/** In bytes. Windows tidies a path before it measures it. */
const LONGEST_PATH = process.platform === 'linux' ? 4095 : 1023;

// With -p, bash reads no start-up file or function from the environment. `@` stands for `$`.
const scriptFor = (bash: string): string =>
  String.raw`#!${bash} -p
# Lockkeeper's git, by which commands take turns. It runs the next git on the PATH.
_lk_git= _lk_rest=$PATH:
while [[ $_lk_rest && ! $_lk_git ]]; do
  _lk_word=@{_lk_rest%%:*} _lk_rest=@{_lk_rest#*:}
  [[ $_lk_word != *${SHIM_FOLDER}* && -f @{_lk_word:=.}/git && -x $_lk_word/git ]] && _lk_git=$_lk_word/git
done
[[ $_lk_git ]] || { echo 'git: command not found' >&2; exit 127; }

_lk_skip= _lk_verb= _lk_count=0
for _lk_word; do
  _lk_count=$((_lk_count + 1))
  [[ $_lk_skip ]] && _lk_skip= && continue
  case $_lk_word in
    ${TAKES_VALUE.join('|')}) _lk_skip=1 ;;
    -*) ;;
    *) _lk_verb=$_lk_word; break ;;
  esac
done
[[ -r @${ADDRESS_VARIABLE} ]] || exec "$_lk_git" "$@"
# For writers too, which run "git status" in each submodule.
export GIT_OPTIONAL_LOCKS=@{GIT_OPTIONAL_LOCKS-0}

# Some readers lock the index all the same, if they can. So they get it by a path too long to take ".lock".
_lk_pad() {
  local LC_ALL=C _lk_all=/
  while ((@{#_lk_all} < ${LONGEST_PATH})); do _lk_all=$_lk_all$_lk_all; done
  _lk_word=@{_lk_all:0:${LONGEST_PATH}}
  _lk_word=@{_lk_word:@{#1}}$1
}
_lk_peek() {
  if [[ $OSTYPE != msys* && $OSTYPE != cygwin* ]]; then
    _lk_pad "$(exec "$_lk_git" "@{@:1:_lk_count-1}" rev-parse --path-format=absolute --git-path index 2>/dev/null)"
    [[ -f $_lk_word ]] && export GIT_INDEX_FILE=$_lk_word
  fi
  exec "$_lk_git" "$@" 197>&-
}
case $_lk_verb in
  ${REFRESHERS.join('|')}) _lk_peek "$@" ;;
  ''|${KNOWN_SUBCOMMANDS.filter(isReader).join('|')}) exec "$_lk_git" "$@" ;;
esac

# The greeting shows that the port is still the server's, before it is told anything.
{ read -r _lk_port _lk_key _lk_greeting <"@${ADDRESS_VARIABLE}" &&
  command exec 197<>"/dev/tcp/127.0.0.1/$_lk_port" && read -r -t 30 _lk_word <&197; } 2>/dev/null &&
  [[ $_lk_word == "$_lk_greeting" ]] || exec "$_lk_git" "$@" 197>&-
_lk_pid=$$ _lk_here=$PWD _lk_real=$_lk_git
if [[ $OSTYPE == msys* || $OSTYPE == cygwin* ]]; then
  read -r _lk_pid </proc/$$/winpid
  _lk_here=$(cygpath -m "$PWD") _lk_real=$(cygpath -m "$_lk_git")
fi
_lk_send() { trap '' PIPE; printf '%s\0' "$@" 2>/dev/null >&197; trap - PIPE; }
_lk_send "$_lk_key" $_lk_pid "@${TICKETS_VARIABLE}" "$_lk_here" "$GIT_DIR" "$GIT_INDEX_FILE" "$GIT_TRACE2_EVENT" "$_lk_real" $# "$@"

_lk_start() {
  export ${TICKETS_VARIABLE}=$_lk_tickets
  [[ $_lk_trace ]] && export GIT_TRACE2_EVENT=$_lk_trace
  [[ $_lk_wait == 0 ]] || export GIT_CONFIG_PARAMETERS="'core.filesRefLockTimeout=$_lk_wait' 'core.packedRefsTimeout=$_lk_wait' 'reftable.lockTimeout=$_lk_wait'@{GIT_CONFIG_PARAMETERS:+ $GIT_CONFIG_PARAMETERS}"
  [[ -f $_lk_input ]] && exec <"$_lk_input"
  exec "$_lk_git" "$@" 197>&-
}
_lk_run() {
  # An older bash cannot let a command in the background hear Ctrl-C. There the server ends Git, if we are ended.
  if ((BASH_VERSINFO[0] < 5)) || [[ ! -e /dev/fd/0 ]]; then
    trap '_lk_send ending' EXIT
    { (_lk_start "$@" 2>&196 196>&-); _lk_status=$?; } 196>&2 2>/dev/null
    trap - EXIT
    return
  fi
  _lk_child= _lk_signal=
  for _lk_word in HUP INT QUIT TERM; do trap "_lk_signal=$_lk_word" $_lk_word; done
  { trap - HUP INT QUIT TERM; _lk_start "$@"; } <&0 &
  _lk_child=$!
  while :; do
    [[ $_lk_signal ]] && kill -$_lk_signal $_lk_child 2>/dev/null
    _lk_signal=
    wait $_lk_child 2>/dev/null
    _lk_status=$?
    [[ $_lk_signal ]] || break
  done
  trap - HUP INT QUIT TERM
}

_lk_status= _lk_input=
while IFS=' ' TMOUT= read -r _lk_verb _lk_rest <&197 2>/dev/null; do
  case $_lk_verb in
    say) printf 'lockkeeper: %s\n' "$_lk_rest" >&2 ;;
    peek) _lk_peek "$@" ;;
    drain)
      # Git must never get only a part of its input, as after a full disk. The copy stays open, since the run may end.
      if [[ ! -t 0 ]] && { command exec 195>"$_lk_rest" 194<"$_lk_rest"; } 2>/dev/null; then
        cat >&195 197>&- || exit 1
        exec <&194 194<&- 195>&-
        _lk_input=$_lk_rest
      fi
      _lk_send "@{_lk_input:+kept}" ;;
    go)
      _lk_tickets=@{_lk_rest%% *} _lk_rest=@{_lk_rest#* }
      _lk_wait=@{_lk_rest%% *} _lk_trace=
      [[ $_lk_rest == *' '* ]] && _lk_trace=@{_lk_rest#* }
      _lk_run "$@"
      _lk_send $_lk_status
      [[ $_lk_status == 0 ]] && break ;;
    raise) kill -$_lk_rest $$; break ;;
    quit) exit 1 ;;
    *) break ;;
  esac
done
[[ $_lk_status ]] && exit $_lk_status
exec "$_lk_git" "$@" 197>&-
`.replace(/@(?=[{A-Z])/g, '$');

async function installIn(base: string, script: string): Promise<string> {
  const folder = join(base, `${SHIM_FOLDER}${createHash('sha256').update(script).digest('hex').slice(0, 12)}`);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const found = await lstat(folder);
  // Whoever owns it chooses what runs as Git.
  if (!found.isDirectory() || (process.geteuid && found.uid !== process.geteuid()))
    throw new Error(`${folder} is another account's`);
  const git = join(folder, 'git');
  if (await isProgram(git)) return folder;
  const pending = join(folder, newId());
  await writeFile(pending, script, { mode: 0o755, flush: true });
  await rename(pending, git);
  if (!(await isProgram(git))) throw new Error(`no program may run from ${folder}`);
  return folder;
}

/** Gives the folder for the PATH. It is never removed, since a shell remembers where it found Git. */
export async function installShim(environment: Environment): Promise<string> {
  const isWindows = process.platform === 'win32';
  const bash = isWindows
    ? '/usr/bin/bash'
    : await findProgram(
        'bash',
        { PATH: `${environment.PATH}:/bin` },
        async (path) => !/\s/.test(path) && isProgram(path),
      );
  if (bash === undefined)
    throw new LockkeeperError(
      'unsupported',
      'Git commands cannot take turns here, since bash is not installed. Install it.',
    );
  const cache = [isWindows ? environment.LOCALAPPDATA : environment.XDG_CACHE_HOME].find(
    (path) => path && isAbsolute(path),
  );
  const script = scriptFor(bash);
  return installIn(join(cache ?? join(environment.HOME || homedir(), '.cache'), 'lockkeeper'), script)
    .catch(() => installIn(tmpdir(), `${script}# ${process.geteuid?.() ?? ''}\n`))
    .catch((error: unknown) => {
      throw new LockkeeperError(
        'io',
        `Git commands cannot take turns here: ${messageOf(error)}. Set XDG_CACHE_HOME to a folder of your own.`,
      );
    });
}
