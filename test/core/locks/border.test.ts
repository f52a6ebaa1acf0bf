// From inside WSL, and from a desktop with Docker. Shell scripts stand in for the programs that cross the border.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { findWorkers } from '../../../src/core/git/holder';
import { suspectsOf } from '../../../src/core/git/holder/suspects';
import { acrossBorder, possibleHolder } from '../../../src/core/locks/across-border';
import { judgeUnnamed } from '../../../src/core/locks/judge';
import { localPathOf } from '../../../src/core/machine/border/docker';
import { parseProcScript, PROC_SCRIPT } from '../../../src/core/machine/border/proc-script';
import { Memo } from '../../../src/core/support/memo';
import { scratchFolder } from '../../support/scratch';

const onLinux = { skip: process.platform !== 'linux' && 'needs /proc' };
const disk = { reach: 'local', recordsOwners: true };
const run = (pid, name, fields = {}) => ({ pid, parent: 0, name, startedMs: 0, state: 'running', ...fields });
const inWsl = { enclosure: { kind: 'WSL', sharesHostName: true }, pidSpace: 'f0000100' };
const utf16 = (text) => Buffer.from(text, 'utf16le');
const tasks = (...rows) => ['"System","4","N/A"', ...rows].join('\r\n');
const proc = (lines, space = 4026532200) => `self 9 pid:[${space}]\n9/stat:9 (sh) S 8\n${lines}9/fd:\nend\n`;
const COMMIT = '7/stat:7 (git) S 1\n7/cmdline:git\0commit\0\n';
const suspects = async (there) =>
  suspectsOf({ kind: 'index', fileName: 'index.lock', directories: { common: [] } }, await findWorkers(there));

/** `answers` has a program's output by a word of its arguments. What it lacks fails. */
function border(t, answers, fields) {
  const [tools, folder] = [scratchFolder(), scratchFolder()];
  const path = join(folder, 'index.lock');
  fs.writeFileSync(path, '');
  for (const [word, answer] of Object.entries(answers(folder))) fs.writeFileSync(join(tools, `is${word}`), answer);
  const script = `#!/bin/sh
    echo "$DOCKER_HOST$*" >> ${tools}/asked
    for word; do [ -f "${tools}/is$word" ] && exec /bin/cat "${tools}/is$word"; done; exit 1`;
  for (const name of ['wsl.exe', 'tasklist.exe', 'powershell.exe', 'docker.exe', 'docker'])
    fs.writeFileSync(join(tools, name), script, { mode: 0o755 });
  const { env } = process;
  process.env = { PATH: tools, HOME: tools, DOCKER_HOST: 'elsewhere' };
  t.after(() => (process.env = env));
  const snapshot = { host: 'desk', takenMs: Date.now(), processes: [], ...fields };
  const [lock, memo] = [{ path, fileId: '1:2', disk }, new Memo()];
  return {
    judge: () =>
      acrossBorder(judgeUnnamed(lock, snapshot, []), { ...lock, name: 'index.lock', suspects }, snapshot, memo),
    asked: () => fs.readFileSync(join(tools, 'asked'), 'utf8').trimEnd().split('\n'),
  };
}

const quiet = { '--list': utf16('Ubuntu\r\n'), csv: tasks(), Ubuntu: proc('') };
const windowsGit = { csv: tasks('"git.exe","80","ntdll.dll,KERNEL32.DLL"') };
const asRun = (CommandLine) => ({ '-Command': JSON.stringify([{ ProcessId: 80, CommandLine }]) });
for (const [title, answers, reason] of [
  ['nothing runs over there', {}],
  ['Windows does not answer', { csv: '' }, /Windows could not be looked into/],
  ['a distribution is cut short', { Ubuntu: 'self 9 pid:[1]\n' }, /Ubuntu could not be looked into/],
  ['a Git commits in another distribution', { Ubuntu: proc(COMMIT) }, /7 \(git\) in the WSL distribution Ubuntu/],
  ['a Git that was ruled out runs in our own', { Ubuntu: proc(COMMIT, 0xf0000100) }],
  ["Windows' Git shows no arguments", windowsGit, /80 \(git\) in Windows/],
  ["Windows' Git commits", { ...windowsGit, ...asRun('git.exe commit') }, /80 \(git\) in Windows/],
  ["Windows' Git only watches", { ...windowsGit, ...asRun('git.exe fsmonitor--daemon run') }],
  ['a program has libgit2', { csv: tasks('"devenv.exe","84","KERNEL32.DLL,git2-a2b.dll"') }, /devenv/],
  ['Node has no such library', { csv: tasks('"node.exe","84","KERNEL32.DLL"') }],
  ['Docker does not answer', { '--list': utf16('docker-desktop\r\n') }, /Docker Desktop could not/],
])
  test(`in WSL, ${title}: ${reason ? 'unknown' : 'dead'}`, onLinux, async (t) => {
    const verdict = await border(t, () => ({ ...quiet, ...answers }), inWsl).judge();
    assert.equal(verdict.liveness, reason ? 'unknown' : 'dead', verdict.reason);
    assert.match(verdict.reason, reason ?? /No process/);
    assert.equal(verdict.process ?? verdict.doubted, undefined);
  });

const machine = (pid) =>
  run(pid, 'com.apple.Virtualization.VirtualMachine', { inside: { files: [{ path: '/x', id: '1:2' }] } });
const desktop = [run(2, 'com.docker.backend'), run(3, 'com.docker.virtualization'), machine(4)];
const bind = (Source, RW = true) => ({ Type: 'bind', Source, RW });
const top = (line) => `PID   PPID   COMMAND   COMMAND\n41   1   ${line.split(' ')[0]}   ${line}\n`;
const NODE = '1/stat:1 (node) S 0\n1/maps\n';
for (const [title, mount, answers, reason, more = []] of [
  ['a shell', bind, { top: top('sh') }],
  ['a commit', bind, { top: top('git commit') }, /41 \(git\) in the Docker container web/],
  ['a commit, under the name that its machine uses', (at) => bind(`/host_mnt${at}`), { top: top('git add') }, /web/],
  ['a commit, through a volume', () => ({ Type: 'volume', Name: 'v', RW: true }), { top: top('git add') }, /web/],
  ['a commit, in another folder', () => bind(scratchFolder()), { top: top('git commit') }],
  ['a commit that cannot write', (at) => bind(at, false), { top: top('git commit') }],
  ['a Node that cannot be looked into', bind, { top: top('node app') }, /41 \(node\)/],
  ['a Node without Git', bind, { top: top('node app'), exec: proc(NODE) }],
  ['any program that has the file open', bind, { exec: proc(`${NODE}1/fd:\nl 3 -> /app/index.lock\n`) }, /1 \(node\)/],
  ['no answer', bind, {}, /web could not be looked into/],
  ["a shell, beside a machine that is not Docker's", bind, { top: top('sh') }, /com\.apple/, [machine(5)]],
])
  test(`a container with ${title}: ${reason ? 'unknown' : 'dead'}`, onLinux, async (t) => {
    const all = (folder) => ({
      ps: 'abc\n',
      volume: JSON.stringify([{ Name: 'v', Options: { device: folder } }]),
      inspect: JSON.stringify([{ Id: 'abc', Name: '/web', Mounts: [mount(folder)] }]),
      ...answers,
    });
    const verdict = await border(t, all, { processes: [...desktop, ...more] }).judge();
    assert.equal(verdict.liveness, reason ? 'unknown' : 'dead', verdict.reason);
    assert.match(verdict.reason, reason ?? /No process/);
  });

test("a pass asks once, and only Docker Desktop's own socket", onLinux, async (t) => {
  const { judge, asked } = border(t, () => ({ ps: '' }), { processes: desktop });
  await Promise.all([judge(), judge()]);
  assert.equal(asked().length, 1);
  assert.match(asked()[0], /^--host unix:\S+\/docker\.sock ps/);
});

test("the script shows a real process's arguments, open files and handed index", onLinux, async (t) => {
  const path = join(scratchFolder(), 'a b.lock');
  const file = fs.openSync(path, 'w');
  const env = { PATH: process.env.PATH, GIT_INDEX_FILE: '/r/handed.lock' };
  const child = spawn('sleep', ['600'], { env, stdio: ['ignore', file, 'ignore'] });
  t.after(() => child.kill());
  await once(child, 'spawn');
  fs.closeSync(file);
  const output = execFileSync('sh', { input: PROC_SCRIPT, encoding: 'utf8', maxBuffer: Infinity });
  const { processes } = parseProcScript('here', output);
  for (const name of ['a b.lock', 'handed.lock'])
    assert.deepEqual(possibleHolder({ name }, processes, [])?.commandLine, ['sleep', '600']);
  assert.equal(
    possibleHolder(
      { pid: child.pid },
      processes.filter(({ name }) => name === 'sleep'),
      [],
    )?.pid,
    child.pid,
  );
});

test("a mount's source is read as a path of ours, or not at all", () => {
  for (const [source, platform, path] of [
    ['C:\\work', 'win32', 'C:/work'],
    ['/host_mnt/c/work', 'win32', 'c:/work'],
    ['/home/me', 'win32', undefined],
    ['\\\\wsl$\\Ubuntu\\home', 'win32', undefined],
    ['C:\\work', 'linux', '/mnt/c/work'],
    ['/home/me', 'linux', '/home/me'],
    ['/run/desktop/mnt/host/wsl/docker-desktop-bind-mounts/Ubuntu/4d9e', 'linux', undefined],
  ])
    assert.equal(localPathOf(source, true, platform), path, source);
});
