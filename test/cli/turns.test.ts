// Real Git commands under "run" and "hold".
import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { root } from '../../scripts/lib/project.mjs';
import { needsOf, planOf } from '../../src/core/git/turns/plan';
import { Lockkeeper } from '../../src/core/lockkeeper';
import { cliPath, runCli, startCli, startProgram } from '../support/cli';
import { currentPath, needsCurrentTools } from '../support/conda-tools';
import { createGit } from '../support/git';
import { needs } from '../support/programs';
import { seeded } from '../support/property';

const until = async (isSo) => {
  while (!(await isSo())) await delay(20);
};

function setUp(t, variables = {}) {
  const git = createGit(variables);
  const folder = git.init('r');
  const place = { env: { ...git.env, LK: `${process.execPath} ${cliPath}` }, folder };
  const [paused, go] = [git.path('paused'), git.path('go')];
  writeFileSync(join(folder, 'file.txt'), 'changed\n');
  writeFileSync(join(folder, 'new'), 'new\n');
  const hook = (name, script) =>
    writeFileSync(join(folder, '.git/hooks', name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  const resume = () => writeFileSync(go, '');
  t.after(resume);
  return {
    git,
    folder,
    place,
    hook,
    resume,
    pause: `echo $PPID >${paused}; until [ -e ${go} ] || [ ! -e ${paused} ]; do sleep 0.05; done`,
    /** Gives the pid of the parent of what paused. */
    hasPaused: async () => (
      await until(() => existsSync(paused) && readFileSync(paused).length > 0),
      Number(readFileSync(paused))
    ),
    run: (script, ...options) => runCli(['run', ...options, '--', 'sh', '-ec', script], place),
    start: (script, ...options) => startCli(['run', ...options, '--', 'sh', '-ec', script], place),
  };
}

const succeeds = ({ status, stderr }) => assert.equal(status, 0, stderr);

for (const [version, variables, guard] of [
  ["the system's Git", {}, needs('git', 'bash')],
  ['current Git', { PATH: currentPath }, needsCurrentTools()],
]) {
  test(`a crowd in two runs, with kills and an editor's status, on ${version}`, guard, async (t) => {
    const { git, place } = setUp(t, variables);
    git.run('', 'clone', 'r', 'clone');
    const clone = git.path('clone');
    writeFileSync(join(clone, '.git/hooks/reference-transaction'), '#!/bin/sh\n[ -z "$DIE" ] || kill -9 0\n', {
      mode: 0o755,
    });
    const polling = 'while sleep 0.05; do touch -d "-$RANDOM sec" file.txt; git status -s; done >/dev/null';
    const outsider = startProgram('bash', ['-c', polling], { env: git.env, folder: clone });
    t.after(() => outsider.child.kill());
    const crowd = (first) =>
      [process.execPath, join(root, 'test/support/crowd.mjs'), clone, seeded().seed, first, 3, 2, 1].map(String);
    const runs = await Promise.all([0, 3].map((first) => runCli(['run', '--', ...crowd(first)], place)));
    const done = runs.flatMap(({ stdout }) => JSON.parse(stdout));

    assert.deepEqual(
      done.filter(({ step, outcome }) => outcome !== (step === 'doomed' ? 'killed' : 'ok')),
      [],
    );
    assert.match(
      done.map(({ said }) => said).join(),
      /Broke .*index\.lock.*"git commit -qm doomed .*" left when it was killed/,
    );
    const all = ['log --branches --format=%s', 'stash list', 'config -l', 'tag']
      .map((line) => git.run('clone', ...line.split(' ')))
      .join();
    const effects = done.filter(({ step }) => /^(commit|own|stash|config|tag)$/.test(step));
    assert.equal(effects.length, 60);
    assert.deepEqual(
      effects.filter(({ step, name }) => all.split(`${step}-${name}`).length !== 2),
      [],
    );
    assert.doesNotMatch(all, /branch\.bn|doomed/);
  });

  test(`a reader never locks the index, by an alias or in a submodule either, on ${version}`, guard, async (t) => {
    const { git, folder, run } = setUp(t, variables);
    const trees = [folder, git.init('r/é inner')];
    git.run('r', 'add', '.');
    git.run('r', 'commit', '-m', 'all');
    for (const tree of trees) utimesSync(join(tree, 'file.txt'), 1e9, 1e9);
    writeFileSync(join(folder, 'new'), 'newer\n');
    const indexes = () => trees.map((tree) => statSync(join(tree, '.git/index'), { bigint: true }).mtimeNs);
    const before = indexes();
    const { stdout, stderr } = await run(`git diff --name-only; git -C 'é inner' diff --quiet
      git -c alias.d=diff d --name-only; git -c alias.st=status st -s; git describe --always --dirty >/dev/null`);
    assert.deepEqual([stdout, stderr, indexes()], ['new\nnew\n M new\n', '', before]);
  });
}

test('a command that only reads needs no turn, in whatever way it is written', () => {
  const queued = (lines) =>
    lines.split(/, |\n\s*/).filter((line) => needsOf(line.split(' ')[0], line.split(' ').slice(1), () => true));
  const readers = `branch --no-color, branch -vv --no-abbrev, branch --sort -authordate, branch -rl x*, remote --verbose
    config --type bool a.b, config -f .gitmodules a.b, config --default x a.b, submodule, sparse-checkout list
    bisect log, notes --ref x show, apply --check --index p`;
  const writers = `branch x, branch -q -- x, branch -f x, branch --unset-upstream, branch -uo/x, branch -t x o/x
    config a.b -1, config -f f a.b c, config --unset a.b, config unset a.b, config edit, remote -v update
    submodule -q update, bisect good, notes --ref list add, apply --index p, sparse-checkout set list`;
  assert.deepEqual([queued(readers), queued(writers)], [[], writers.split(/, |\n\s*/)]);
});

test('a command is not run again on a stream that it has emptied, and `am -r` reads no input', () => {
  assert.equal(planOf('reset', ['--pathspec-from-file=/dev/fd/63'], ['tree']).isAtomic, false);
  assert.equal(planOf('am', ['-r'], ['tree']).readsInput, false);
});

describe('a queued command', { ...needs('git', 'bash'), concurrency: 2 }, () => {
  test('has the same input, output, status and settings', async (t) => {
    const { place, run } = setUp(t, { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: 'x.y', GIT_CONFIG_VALUE_0: 'z' });
    const script = `set +e; git commit -m "a  b" '' "it's"; echo $?; git add --nonsense 2>/dev/null; echo $?; git -c a.b='c d' config -l
      echo new | git add -nv --pathspec-from-file=-; git -c alias.v='!git config x.y; git add -n new' v 3>&1; git comit; cd /; git add x; exit 7`;
    assert.deepEqual(await run(script), await startProgram('sh', ['-ec', script], place).result);
  });

  test('keeps the terminal', needs('python3'), async (t) => {
    const { run } = setUp(t);
    const onTerminal = `python3 -c 'import pty, sys; pty.spawn(sys.argv[1:])'`;
    succeeds(
      await run(`GIT_EDITOR='test -t 0 && test -t 1 && echo tty >' ${onTerminal} git commit -a; git log -1 | grep tty`),
    );
  });

  for (const signal of ['SIGINT', 'SIGTERM', 'SIGKILL']) {
    test(`ends Git when it is sent ${signal}, and the next one works`, async (t) => {
      const { git, place, hook, pause, hasPaused, run } = setUp(t);
      hook('pre-commit', pause);
      const caller = `const git = child_process.spawn('git', ['commit', '-am', 'x'], { stdio: 'ignore' });
        process.stdin.on('data', () => git.kill('${signal}')); git.on('exit', (_, signal) => console.log(signal));`;
      const running = startCli(['run', '--', process.execPath, '-e', caller], place);
      await hasPaused();
      running.type('now');
      await running.waitFor(new RegExp(signal));
      succeeds(await run('git add new'));
      running.child.stdin.end();
      succeeds(await running.result);
      assert.equal(git.run('r', 'rev-list', '--count', 'HEAD'), '1\n');
    });
  }

  test('says for whom it waits, is shown as waiting, and gives up unstarted; readers and other trees go on', async (t) => {
    const { git, folder, hook, pause, hasPaused, resume, run, start } = setUp(t);
    git.run('r', 'worktree', 'add', '../w');
    hook('pre-commit', `[ $PWD != ${folder} ] || { ${pause}; }`);
    const slow = start('git commit -qam slow');
    await hasPaused();
    const stash = start('TMOUT=1 git stash');
    await stash.waitFor(/Waiting for "git commit -qam slow" \(pid \d+\)/, 'stderr');
    const [{ holder, waiting }] = await new Lockkeeper().turns.contendedAt(folder);
    assert.deepEqual([holder.command, waiting.map(({ command }) => command)], ['git commit -qam slow', ['git stash']]);
    succeeds(
      await run(
        'git status; git branch -a; git stash list; git config user.name; git config a.b c; git -C ../w commit --allow-empty -m w',
        '--wait',
        '0',
      ),
    );
    const late = await run('git add new', '--wait', '0.3');
    assert.match(late.stderr, /not started\. It waited 0\.3 s for "git commit -qam slow"/);
    resume();
    [await slow.result, await stash.result].forEach(succeeds);
    assert.deepEqual([late.status, git.run('r', 'status', '-s')], [1, '?? new\n']);
  });

  test('is not deadlocked by a pipe, an alias, a daemon, or a hook that clears its environment', async (t) => {
    const { git, place, hook, pause, run } = setUp(t);
    const { PATH, HOME, LK } = place.env;
    hook('post-commit', `env -i HOME=${HOME} PATH=${PATH} ${LK} run -- git add new; (${pause}) >/dev/null 2>&1 &`);
    const pipes =
      '(sleep 0.3; git add file.txt; echo piped) | git commit -qF -; git diff --cached | git apply -R --index';
    succeeds(await run(`${pipes}; git -c alias.save='!git add . && git status' save`, '--wait', '30'));
    assert.equal(git.run('r', 'log', '-1', '--format=%s'), 'piped\n');
  });

  test("runs again after an outsider's lock, but not once a hook has run", async (t) => {
    const { git, folder, hook, run } = setUp(t);
    // It takes the lock between our look and Git's start, once.
    const outsider = `mkdir -p ../bin; printf '#!/bin/sh\\nif mkdir ../met 2>/dev/null; then : >$LOCK; %s "$@"; s=$?; rm $LOCK; exit $s; fi; exec %s "$@"' $GIT $GIT >../bin/git; chmod +x ../bin/git`;
    const meeting = (lock, line) =>
      `export LOCK=${folder}/.git/${lock}; first=\${PATH%%:*}; PATH=\${PATH#*:}; GIT=$(command -v git); ${outsider}; PATH=$first:$PWD/../bin:$PATH; rm -rf ../met; ${line}`;
    succeeds(await run(meeting('index.lock', 'git add new')));
    succeeds(await run(meeting('config.lock', 'git config --add a.b once')));
    assert.deepEqual(
      [git.run('r', 'ls-files', 'new'), git.run('r', 'config', '--get-all', 'a.b')],
      ['new\n', 'once\n'],
    );
    writeFileSync(git.path('list'), 'file.txt\n');
    succeeds(await run(`git add .; ${meeting('index.lock', 'git reset -q --pathspec-from-file=- <../list')}`));
    assert.equal(git.run('r', 'status', '-s'), ' M file.txt\nA  new\n');
    hook('pre-commit', 'echo >>../ran');
    const { status } = await run(meeting('HEAD.lock', 'git -c core.filesRefLockTimeout=0 commit -m x'));
    assert.deepEqual([status, readFileSync(git.path('ran'), 'utf8')], [128, '\n']);
  });

  test("spares another's stale lock without --stale, and one in use even with it", async (t) => {
    const { git, folder, run } = setUp(t);
    const holder = await git.pauseInEditor('r');
    t.after(holder.kill);
    assert.match((await run('git add new', '--stale', '--wait', '3')).stderr, /not started/);
    await holder.kill();
    const refused = await run('git add new');
    assert.deepEqual([refused.status, existsSync(join(folder, '.git/index.lock'))], [128, true]);
    assert.match(refused.stderr, /index\.lock is stale/);
    succeeds(await run('git add new', '--stale'));
  });

  test('waits to push if Git will set the upstream by itself', async (t) => {
    const { git, hook, pause, hasPaused, run, start, resume } = setUp(t);
    git.run('', 'init', '--bare', 'far');
    git.run('r', 'remote', 'add', 'origin', '../far');
    hook('post-checkout', pause);
    const slow = start('git checkout -qb topic');
    await hasPaused();
    const pushes = 'git -c push.autoSetupRemote=true push -q || git push -q origin topic';
    const pushed = await run(pushes, '--wait', '0.3');
    assert.deepEqual([pushed.status, pushed.stderr.match(/not started.*checkout/g)?.length], [0, 1]);
    resume();
    succeeds(await slow.result);
  });

  test('fetches after the adding of a work tree was killed', async (t) => {
    const { git, hook, run } = setUp(t);
    git.run('', 'clone', 'r', 'up');
    git.run('up', 'commit', '--allow-empty', '-m', 'new');
    hook('reference-transaction', '[ -z "$DIE" ] || kill -9 0');
    const next = await run('DIE=1 setsid -w git worktree add --detach ../w || git fetch ../up');
    succeeds(next);
    assert.match(next.stderr, /Broke \S*worktrees\/w\/HEAD\.lock/);
  });

  test('clears up after a run that was killed whole', async (t) => {
    const { hook, place, run } = setUp(t);
    hook('pre-commit', 'kill -9 0');
    await startProgram('setsid', [process.execPath, cliPath, 'run', '--', 'git', 'commit', '-am', 'x'], place).result;
    const next = await run('git add new');
    succeeds(next);
    assert.match(next.stderr, /Broke \S*index\.lock, which "git commit -am x" left when it was killed/);
  });

  test('simply runs where the queue cannot be made, and once the run has ended', async (t) => {
    const { git, folder, place, run } = setUp(t);
    writeFileSync(join(folder, '.git/lockkeeper-turns'), '');
    const { stdout, stderr } = await run('git add new; echo "PATH=$PATH LOCKKEEPER_TURNS=$LOCKKEEPER_TURNS"');
    assert.equal(stderr, '');
    succeeds(await startProgram('sh', ['-c', `export ${stdout.trim()}; git commit -am later`], place).result);
    assert.equal(git.run('r', 'status', '-s'), '');
  });

  test("stays out of a hold's turn, whose own commands go on", async (t) => {
    const { git, place, pause, hasPaused, resume, start } = setUp(t);
    const held = startCli(['hold', '.', '--', 'sh', '-ec', `git add new; ${pause}; git commit -m mine; exit 3`], place);
    await hasPaused();
    const other = start('git add file.txt');
    await other.waitFor(/Waiting for "sh -ec git add new/, 'stderr');
    resume();
    assert.deepEqual([(await held.result).status, (await other.result).status], [3, 0]);
    assert.deepEqual(
      [git.run('r', 'show', '--name-only', '--format='), git.run('r', 'status', '-s')],
      ['new\n', 'M  file.txt\n'],
    );
  });
});
