// Real holders and bystanders, judged by the built command line as an ordinary user who runs an ssh-agent.
import assert from 'node:assert/strict';
import { chmodSync, cpSync, existsSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { jgitJar, jj, needsCurrentTools, needsJGit } from '../../support/conda-tools';
import { createOrdinaryUser, needsNamespaces, withBindMount } from '../../support/ordinary-user';
import { findProgram, needs } from '../../support/programs';
import { writeFiles } from '../../support/scratch';

const FILES = {
  '.gitconfig': '[user]\nname = Ada\nemail = ada@example.test\n[protocol "file"]\nallow = always\n',
  // Stands in for an editor, a hook, a filter, a pager and a server.
  stall: '#!/bin/sh\n: >"$HOME/stalled"\nexec sleep 300\n',
  'as-mac.cjs': "Object.defineProperty(process, 'platform', { value: 'darwin' });",
  'transaction.py': `
import sys
from ctypes import CDLL, byref, c_void_p
from ctypes.util import find_library
library, repository, transaction = CDLL(find_library("git2")), c_void_p(), c_void_p()
library.git_libgit2_init()
assert library.git_repository_open(byref(repository), b".") == 0
assert library.git_transaction_new(byref(transaction), repository) == 0
assert library.git_transaction_lock_ref(transaction, b"refs/heads/topic") == 0
print("locked", flush=True)
sys.stdin.read()`,
  'LockIndex.java': `
import org.eclipse.jgit.storage.file.FileRepositoryBuilder;
class LockIndex {
  public static void main(String[] arguments) throws Exception {
    var tree = new java.io.File(System.getenv("TREE"));
    new FileRepositoryBuilder().findGitDir(tree).build().lockDirCache();
    System.out.println("locked");
    System.in.read();
  }
}`,
};

const linuxOnly = process.platform === 'linux' ? needs('git', 'ssh-agent', 'setpriv') : { skip: 'needs Linux' };

describe('verdicts for an ordinary user beside an ssh-agent', linuxOnly, () => {
  const user = createOrdinaryUser({ GIT_CONFIG_NOSYSTEM: '1', JJ_USER: 'Ada', JJ_EMAIL: 'ada@example.test' });
  const at = (...parts) => join(user.home, ...parts);
  const [stall, INDEX] = [at('stall'), '.git/index.lock'];
  const git = (tree, ...args) => user.run(tree, ['git', ...args]);
  const write = (tree, files) => user.give(writeFiles(tree, files));
  let agent;
  let count = 0;
  before(async () => {
    write(user.home, FILES);
    chmodSync(stall, 0o755);
    agent = await user.startSshAgent();
  });
  after(() => agent.kill());

  /** With one commit, and a change to commit. */
  async function repository(name = `tree-${++count}`) {
    await git(user.home, 'init', name);
    const tree = write(at(name), { notes: 'one\n' });
    await git(tree, 'add', 'notes');
    await git(tree, 'commit', '-m', 'Start');
    return write(tree, { notes: 'two\n' });
  }

  function withHook(tree, name, line) {
    write(tree, { [`.git/hooks/${name}`]: `#!/bin/sh\n${line}\n` });
    chmodSync(join(tree, '.git/hooks', name), 0o755);
    return tree;
  }

  function start(t, tree, command, options = {}) {
    const started = user.start(tree, command, { variables: { GIT_EDITOR: stall }, ...options });
    t.after(started.kill);
    return started;
  }

  async function stalled(t, tree, command = ['git', 'commit', '-a'], options = {}) {
    rmSync(at('stalled'), { force: true });
    const started = start(t, tree, command, options);
    await started.until(() => existsSync(at('stalled')));
    return started;
  }

  const leaveStale = async (t, tree) => (await stalled(t, tree)).kill();

  async function expectVerdict(liveness, tree, { lock = INDEX, through = [], ...options } = {}) {
    const { locks, errors } = JSON.parse(await user.run(tree, [...through, ...user.cli, 'list', '--json'], options));
    const found = locks.find(({ url }) => url.endsWith(`/${lock}`));
    assert.ok(found, `${lock} is not among ${JSON.stringify({ locks, errors })}`);
    assert.equal(found.liveness, liveness, found.reason);
    return found;
  }

  async function expectHolder(pid, tree, options = {}) {
    const found = await expectVerdict('alive', tree, options);
    assert.equal(found.holder.pid, pid, found.reason);
    return found;
  }

  describe('a live holder', () => {
    const waits = {
      editor: ['commit', '-a'],
      'pre-commit hook': ['-c', `core.hooksPath=${at('hooks')}`, 'commit', '-am', 'Edit'],
      'signing program': ['-c', `gpg.program=${stall}`, 'commit', '-S', '-am', 'Edit'],
      filter: ['-c', `core.attributesFile=${at('attributes')}`, '-c', `filter.slow.clean=${stall}`, 'add', 'notes'],
    };
    before(() => {
      write(user.home, { attributes: 'notes filter=slow\n', 'hooks/pre-commit': `#!/bin/sh\n${stall} || exit\n` });
      chmodSync(at('hooks/pre-commit'), 0o755);
    });

    for (const [what, args] of Object.entries(waits)) {
      test(`waits for its ${what}, and is dead once killed`, async (t) => {
        const tree = await repository();
        const holder = await stalled(t, tree, ['git', ...args]);
        const live = await expectHolder(holder.pid, tree);
        assert.equal(live.commandLine, ['git', ...args].join(' '));
        assert.match(live.waitingFor, new RegExp(what));
        assert.match(live.startedBy, new RegExp(`node.*pid ${process.pid}\\b`));
        await holder.kill();
        const dead = await expectVerdict('dead', tree);
        assert.deepEqual([dead.commandLine, dead.waitingFor, dead.startedBy], [null, null, null]);
      });
    }

    test('is suspended, and the plain listing says so without its secret', async (t) => {
      const tree = await repository();
      const holder = await stalled(t, tree, [
        'git',
        '-c',
        'http.extraHeader=Authorization: Bearer s3cret',
        'commit',
        '-a',
      ]);
      process.kill(-holder.pid, 'SIGSTOP');
      await holder.until(() => readFileSync(`/proc/${holder.pid}/stat`, 'utf8').includes(') T '));
      assert.match((await expectHolder(holder.pid, tree)).waitingFor, /suspended/);
      const listing = await user.run(tree, [...user.cli, 'list']);
      assert.match(listing, /Command: +git .* commit -a\n +Waiting for: .*suspended.*\n +Started by: +node/);
      assert.doesNotMatch(listing, /s3cret/);
    });

    test('is in a container that mounts the repository elsewhere', needsNamespaces(), async (t) => {
      const tree = await repository();
      write(user.home, { 'workspace/': '' });
      await stalled(t, tree, undefined, { wrapper: withBindMount(tree, at('workspace'), { container: true }) });
      const { holder } = await expectVerdict('alive', tree);
      assert.equal(readFileSync(`/proc/${holder.pid}/cmdline`, 'utf8'), 'git\0commit\0-a\0');
    });

    test('stays alive when the clock is stepped', needs('faketime'), async (t) => {
      const tree = await repository();
      const holder = await stalled(t, tree);
      const variables = { NO_FAKE_STAT: '1', DONT_FAKE_MONOTONIC: '1' };
      for (const step of ['+10', '+8h', '-8h'])
        await expectHolder(holder.pid, tree, { through: ['faketime', '-f', step], variables });
    });

    test('is a Git that a wrapper has renamed', async (t) => {
      const tree = await repository();
      cpSync(findProgram('git'), at('git.real'), { dereference: true });
      await expectHolder((await stalled(t, tree, [at('git.real'), 'commit', '-a'])).pid, tree);
    });

    test('is a Git that was started through the loader', async (t) => {
      const tree = await repository();
      const [loader] = /\/\S*\/ld-\S+/.exec(readFileSync('/proc/self/maps', 'utf8'));
      const command = [loader, '--library-path', at('git-libraries'), findProgram('git'), 'commit', '-a'];
      await expectHolder((await stalled(t, tree, command)).pid, tree);
    });

    test('is a merge that waits for its driver', async (t) => {
      const tree = await repository();
      await git(tree, 'commit', '-am', 'Theirs');
      await git(tree, 'checkout', '-b', 'topic', 'HEAD~');
      await git(write(tree, { notes: 'three\n', '.gitattributes': 'notes merge=slow\n' }), 'commit', '-am', 'Ours');
      const holder = await stalled(t, tree, ['git', '-c', `merge.slow.driver=${stall}`, 'merge', '-']);
      await expectHolder(holder.pid, tree);
    });

    test('waits for a hook that has an index of its own', async (t) => {
      const tree = withHook(await repository(), 'pre-commit', `GIT_INDEX_FILE=${at('own-index')} exec ${stall}`);
      await expectHolder((await stalled(t, tree)).pid, tree);
    });

    for (const [way, words] of Object.entries({
      '--file': (file) => ['git', 'config', '--file', file],
      GIT_CONFIG: (file) => ['-E', `GIT_CONFIG=${file}`, 'git', 'config'],
    })) {
      test(`writes a repository's settings from outside it, by ${way}`, needs('strace'), async (t) => {
        const tree = await repository();
        const slowly = ['strace', '-o', '/dev/null', '-e', 'inject=?rename,?renameat,?renameat2:delay_enter=600s'];
        const tracer = start(t, user.home, [...slowly, ...words(join(tree, '.git/config')), 'a.b', 'c']);
        await tracer.until(() => existsSync(join(tree, '.git/config.lock')));
        assert.match(
          (await expectVerdict('alive', tree, { lock: 'config.lock' })).commandLine,
          /^git config .*a\.b c$/,
        );
      });
    }

    test('has locked a ref, and waits for its hook', async (t) => {
      const tree = withHook(await repository(), 'reference-transaction', `[ $1 != prepared ] || exec ${stall}`);
      await expectHolder((await stalled(t, tree, ['git', 'branch', 'topic'])).pid, tree, { lock: 'topic.lock' });
    });

    test('is a copy of Git under an unlike name, with no child to show it', needs('strace'), async (t) => {
      const tree = await repository();
      cpSync(findProgram('git'), at('vcs'), { dereference: true });
      const delayed = ['strace', '-f', '-qq', '-o', '/dev/null', '-e', 'inject=rename:delay_enter=300s'];
      const holder = start(t, tree, [...delayed, at('vcs'), 'add', 'notes']);
      await holder.until(() => statSync(join(tree, INDEX), { throwIfNoEntry: false })?.size > 0);
      await expectVerdict('alive', tree);
    });

    test('is any program that hands the lock to a child, but not that child once it is an orphan', async (t) => {
      const tree = await repository();
      const holder = await stalled(t, tree, ['sh', '-c', `: >${INDEX}; GIT_INDEX_FILE=$PWD/${INDEX} ${stall}; :`]);
      await expectHolder(holder.pid, tree);
      process.kill(holder.pid, 'SIGKILL');
      await expectVerdict('dead', tree);
    });

    test('is a sandbox with a mount on the lock', needsNamespaces(), async (t) => {
      const tree = write(await repository(), { [INDEX]: '' });
      const sandbox = await stalled(t, tree, [stall], { wrapper: withBindMount('/dev/null', join(tree, INDEX)) });
      assert.match((await expectVerdict('alive', tree)).reason, /mount on the lock/);
      await sandbox.kill();
      await expectVerdict('dead', tree);
    });

    async function meetLibrary(t, command, lock, liveness = 'alive') {
      const tree = await repository();
      const holder = start(t, tree, command);
      await holder.until((output) => output.includes('locked'));
      assert.match((await expectVerdict(liveness, tree, { lock })).reason, new RegExp(`Process ${holder.pid}\\b`));
      await holder.kill();
      await expectVerdict('dead', tree, { lock });
    }

    test('is libgit2', needs('python3'), (t) => meetLibrary(t, ['python3', at('transaction.py')], 'topic.lock'));

    // It closes the lock file, so nothing tells it from an idle JGit beside a stale lock.
    test('may be JGit, which is named', { ...needsJGit(), ...needs('java') }, (t) => {
      // Nothing but the jar's contents shows JGit, and nothing at all shows where it works, however long ago it began.
      cpSync(jgitJar, at('app.jar'));
      const java = `java -cp ${at('app.jar')}:/usr/share/java/slf4j-api.jar ${at('LockIndex.java')}`;
      return meetLibrary(t, ['sh', '-c', `export TREE=$PWD; cd; exec ${java}`], INDEX, 'unknown');
    });

    test('is a jj that waits for its signing program', needsCurrentTools(), async (t) => {
      cpSync(jj, at('jj'), { dereference: true });
      const tree = await repository();
      await user.run(tree, [at('jj'), 'git', 'init', '--colocate']);
      write(tree, { notes: 'three\n' });
      const settings = ['behavior=own', 'backend=gpg', `backends.gpg.program=${stall}`];
      const holder = await stalled(t, tree, [
        at('jj'),
        ...settings.map((each) => `--config=signing.${each}`),
        'status',
      ]);
      assert.equal((await expectHolder(holder.pid, tree, { lock: 'working_copy.lock' })).breakable, false);
    });
  });

  async function startCatFile(t, tree) {
    const reader = start(t, tree, ['git', 'cat-file', '--batch']);
    reader.input.write('HEAD\n');
    await reader.until((output) => output.includes('commit'));
  }

  describe('a stale lock', () => {
    const onTerminal = ['python3', '-c', 'import pty, sys; pty.spawn(sys.argv[1:])'];
    const paging =
      (...args) =>
      (t, tree) =>
        stalled(t, tree, [...onTerminal, 'git', '-c', `core.pager=${stall}`, ...args]);
    const bystanders = {
      'a pager': paging('log'),
      'a status in a pager': paging('--paginate', 'status'),
      'a checkout in its post-checkout hook': (t, tree) =>
        stalled(t, withHook(tree, 'post-checkout', `exec ${stall}`), ['git', 'checkout', '-b', 'topic']),
      'a rebase in an exec line': async (t, tree) => {
        await git(tree, 'commit', '-am', 'Edit');
        await stalled(t, tree, ['git', 'rebase', '--exec', stall, 'HEAD~']);
        write(tree, { notes: 'three\n' });
      },
      'libgit2 in another repository': async (t) => {
        const other = start(t, await repository(), ['python3', at('transaction.py')]);
        await other.until((output) => output.includes('locked'));
      },
      "a submodule's clone in another repository": (t, tree) =>
        stalled(t, user.home, [
          'env',
          'GIT_DIR=.git',
          'git',
          'clone',
          `--upload-pack=${stall}`,
          `file://${tree}`,
          `${tree}-copy`,
        ]),
      "a backup that reads another repository's pack": async (t) => {
        const other = await repository();
        await git(other, 'gc');
        await stalled(t, user.home, ['sh', '-c', `exec ${stall} <"$(ls ${other}/.git/objects/pack/*.pack)"`]);
      },
      'cat-file --batch': startCatFile,
      'a fetch': (t, tree) => stalled(t, tree, ['git', 'fetch', `--upload-pack=${stall}`, tree]),
    };
    for (const [name, startBystander] of Object.entries(bystanders)) {
      test(`is dead beside ${name}`, async (t) => {
        const tree = await repository();
        await startBystander(t, tree);
        await leaveStale(t, tree);
        await expectVerdict('dead', tree);
      });
    }

    const listings = { branch: 'refs/heads/x.lock', reflog: 'HEAD.lock', 'config --list': 'config.lock' };
    for (const [words, lock] of Object.entries(listings)) {
      test(`${lock} is dead beside ${words} in a pager`, async (t) => {
        const tree = await repository();
        await paging(...words.split(' '))(t, tree);
        await expectVerdict('dead', write(tree, { [`.git/${lock}`]: '' }), { lock });
      });
    }

    const neighbours = {
      'another work tree': { add: () => ['worktree', 'add', 'inner'], lock: 'worktrees/inner/index.lock' },
      'a submodule': { add: (source) => ['submodule', 'add', source, 'inner'], lock: 'modules/inner/index.lock' },
    };
    for (const [name, { add, lock }] of Object.entries(neighbours)) {
      test(`is dead beside a commit in ${name}, whose own lock is alive`, async (t) => {
        const tree = await repository();
        await git(tree, ...add(await repository()));
        const neighbour = await stalled(t, write(join(tree, 'inner'), { notes: 'inner\n' }));
        await leaveStale(t, tree);
        await expectVerdict('dead', tree);
        await expectHolder(neighbour.pid, tree, { lock });
      });
    }
  });

  describe('the macOS path', needs('ps', 'lsof'), () => {
    const asMac = { variables: { NODE_OPTIONS: `--require=${at('as-mac.cjs')}` } };

    test('finds a holder in a folder named José, and none once it is killed', async (t) => {
      const tree = await repository('José');
      await startCatFile(t, tree);
      const holder = await stalled(t, tree);
      await expectHolder(holder.pid, tree, asMac);
      await holder.kill();
      await expectVerdict('dead', tree, asMac);
    });

    test('finds a Git whose --git-dir has an accent and a space', async (t) => {
      const tree = await repository();
      const directory = at('José García.git');
      renameSync(join(tree, '.git'), directory);
      const holder = await stalled(t, tree, ['git', `--git-dir=${directory}`, `--work-tree=${tree}`, 'commit', '-a']);
      await expectHolder(holder.pid, directory, { ...asMac, lock: 'index.lock' });
    });

    test('finds a Git in An App.app', async (t) => {
      const tree = await repository();
      cpSync(findProgram('git'), at('An App.app/git'), { dereference: true });
      const holder = await stalled(t, tree, [at('An App.app/git'), 'commit', '-a']);
      await expectHolder(holder.pid, tree, asMac);
    });

    test('does not know when lsof fails', needsNamespaces(), async (t) => {
      const tree = await repository();
      await leaveStale(t, tree);
      const wrapper = withBindMount(findProgram('false'), findProgram('lsof'));
      assert.match((await expectVerdict('unknown', tree, { ...asMac, wrapper })).reason, /lsof/);
    });
  });
});
