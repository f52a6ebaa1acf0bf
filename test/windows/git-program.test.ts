/** What goes first on the PATH on Windows, run here: our git.exe under Mono, and bash. The server and Git are real. */
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { isGit } from '../../src/core/git/holder/command';
import { installForWindows } from '../../src/core/git/turns/windows';
import { PROGRAM_SOURCE } from '../../src/core/git/turns/windows-program';
import { Lockkeeper } from '../../src/core/lockkeeper';
import { createGit } from '../support/git';
import { findProgram, needs } from '../support/programs';
import { scratchFolder, writeFiles } from '../support/scratch';

/** Linux has no jobs, and Mono sees to what is inherited. */
const KERNEL = `#include <sys/stat.h>
#include <unistd.h>
int GetCurrentProcessId(void) { return getpid(); }
long GetStdHandle(int which) { return -10 - which; }
int SetStdHandle(int which, long file) { return dup2(file, -10 - which) >= 0; }
int GetFileType(long file) { struct stat s; fstat(file, &s); return S_ISFIFO(s.st_mode) || S_ISSOCK(s.st_mode) ? 3 : 1; }
${['SetHandleInformation', 'CreateJobObjectW', 'SetInformationJobObject', 'AssignProcessToJobObject'].map((name) => `long ${name}() { return 1; }`).join('\n')}
`;

function script(path, text) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, `#!/bin/sh\n${text}\n`, { mode: 0o755 });
}

describe('git.exe', needs('git', 'mcs', 'mono', 'gcc'), () => {
  const git = createGit({ LC_ALL: 'C.UTF-8' });
  const ours = join(scratchFolder(), 'with space', 'lockkeeper-git-0');
  const keeper = new Lockkeeper({ environment: git.env });
  const real = scratchFolder();
  let server;

  before(async () => {
    const map = `<configuration><dllmap dll="kernel32" target="${ours}/kernel.so"/></configuration>`;
    writeFiles(ours, { 'git.cs': PROGRAM_SOURCE, 'kernel.c': KERNEL, 'git.exe.config': map });
    execFileSync('mcs', ['-langversion:5', '-warnaserror', 'git.cs'], { cwd: ours });
    execFileSync('gcc', ['-shared', '-fPIC', '-o', 'kernel.so', 'kernel.c'], { cwd: ours });
    script(join(real, 'git.exe'), 'exec git "$@"');
    server = await keeper.turns.serve();
  });
  after(() => server.close().then(() => keeper.close()));

  function start(tree, args, variables = {}) {
    const env = { ...git.env, PATH: `${ours}:${real}:${git.env.PATH}`, ...server.variables, ...variables };
    const child = spawn(findProgram('mono'), [join(ours, 'git.exe'), ...args], { cwd: git.path(tree), env });
    const seen = { stdout: '', stderr: '' };
    for (const name of Object.keys(seen)) child[name].on('data', (text) => (seen[name] += text));
    return { child, ended: once(child, 'close').then(([status]) => ({ status, ...seen })) };
  }
  const run = (...args) => start(...args).ended;
  const subjects = (tree) => git.run(tree, 'log', '--format=%s').trim().split('\n');

  /** A commit that has the turn and the index until its input ends. */
  async function pause(tree) {
    writeFiles(git.init(tree), { 'file.txt': 'changed', other: '' });
    const paused = start(tree, ['commit', '-aem', 'Paused'], { GIT_EDITOR: 'echo waiting; read line; true' });
    await once(paused.child.stdout, 'data');
    return paused;
  }

  test('passes on arguments, piped input, settings and the status', async () => {
    git.init('plain');
    const subject = 'HEAD^ -- 100%PATH% & ü';
    assert.equal((await run('plain', ['commit', '--allow-empty', '-m', subject])).status, 0);
    const piped = start('', ['-C', 'plain', 'commit', '--allow-empty', '-F', '-']);
    piped.child.stdin.end('From a pipe');
    assert.equal((await piped.ended).status, 0);
    assert.deepEqual(subjects('plain'), ['From a pipe', subject, 'Edit the file']);

    script(git.path('plain/.git/hooks/pre-commit'), 'git config core.packedRefsTimeout; git config my.own; exit 1');
    const refused = await run('plain', ['commit', '--allow-empty', '-mx'], { GIT_CONFIG_PARAMETERS: "'my.own=kept'" });
    assert.deepEqual(refused, { status: 1, stdout: '', stderr: '10000\nkept\n' });
    assert.equal((await run('plain', ['add', 'missing'])).status, 128);
  });

  test('makes a writer wait and say for what, but not a reader', async () => {
    const paused = await pause('busy');
    const waiting = start('busy', ['add', 'other']);
    assert.match((await run('busy', ['status', '--short'])).stdout, /\?\? other/);
    await once(waiting.child.stderr, 'data');
    paused.child.stdin.end();
    const [first, second] = await Promise.all([paused.ended, waiting.ended]);
    assert.deepEqual([first.status, second.status], [0, 0]);
    assert.match(
      second.stderr,
      RegExp(`^lockkeeper: Waiting for "git commit -aem Paused" \\(pid ${paused.child.pid}\\)`),
    );
    assert.equal(git.run('busy', 'status', '--short'), 'A  other\n');
  });

  test('does not start Git when the wait runs out', async (t) => {
    const paused = await pause('late');
    const hasty = await keeper.turns.serve({ waitMs: 0 });
    t.after(() => hasty.close());
    const { status, stderr } = await run('late', ['stash', '-u'], hasty.variables);
    paused.child.stdin.end();
    await paused.ended;
    assert.equal(status, 1);
    assert.match(stderr, /The command was not started/);
    assert.equal(git.run('late', 'stash', 'list'), '');
  });

  test('takes Git with it when it is killed, and the next clears up', async () => {
    const paused = await pause('killed');
    const editor = paused.child.stdin;
    // Node would end the editor's input at once, and Git could finish before the server has ended it.
    paused.child.stdin = null;
    paused.child.kill('SIGKILL');
    const { status, stderr } = await run('killed', ['add', 'other']);
    editor.destroy();
    assert.equal(status, 0, stderr);
    assert.match(stderr, /Broke .*index\.lock/);
    assert.deepEqual(subjects('killed'), ['Edit the file']);
  });

  test('is plain Git without a server, and gives the status that shows that it can run', async () => {
    git.init('alone');
    const gone = await keeper.turns.serve();
    const address = join(scratchFolder(), 'address');
    fs.copyFileSync(gone.variables.LOCKKEEPER_TURNS, address);
    await gone.close();
    assert.equal((await run('alone', ['tag', 'one'], { LOCKKEEPER_TURNS: address })).status, 0);
    assert.equal((await run('alone', ['tag', 'two'], gone.variables)).status, 0);
    assert.equal(git.run('alone', 'tag'), 'one\ntwo\n');
    assert.equal((await run('alone', [], { PATH: ours })).status, 127);
  });
});

test('our git.exe is not taken for Git, though its command line has only the name', () => {
  const at = (program) => isGit({ name: 'git', program, commandLine: ['git', 'commit'] });
  assert.deepEqual([at('C:\\lockkeeper-git-0\\1\\git.exe'), at('C:\\Git\\cmd\\git.exe')], [false, true]);
});

test("bash finds ours first, though a login puts Git's own folder before it", needs('bash'), async () => {
  const scripts = join(scratchFolder(), 'with $pace', 'lockkeeper-git-0');
  const home = writeFiles(scratchFolder(), { '.bash_profile': 'PATH=$HOME/bin:$PATH', own: 'echo own' });
  script(join(scripts, 'git'), 'echo ours');
  script(join(home, 'bin/git'), 'echo theirs');
  const given = { PATH: process.env.PATH, HOME: home, BASH_ENV: '$HOME/own' };
  const { folder, variables } = await installForWindows(scripts, given);
  const bash = (args, input) =>
    execFileSync('bash', args, { env: { ...given, ...variables }, input, encoding: 'utf8', stdio: 'pipe' });

  assert.equal(bash(['-lc', 'git']), 'own\nours\n');
  assert.equal(bash(['-li'], 'git\n'), 'ours\n');
  // PowerShell would open the script as a document.
  assert.deepEqual(fs.readdirSync(folder), ['start.bash']);
  assert.doesNotMatch(bash(['-lc', 'echo $PATH']), /lockkeeper-git-0/);
  script(join(folder, 'git.exe'), 'echo program');
  assert.equal(bash(['-lc', 'git.exe']), 'own\nprogram\n');
});
