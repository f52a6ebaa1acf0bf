// Which Git could hold which lock.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { commandOf } from '../../../src/core/git/holder/command';
import { suspectsOf } from '../../../src/core/git/holder/suspects';
import { placeOf } from '../../../src/core/git/layout/lock-places';

const here = { own: ['main'], common: ['main'], lostPaths: [] };
const otherTree = { workplace: { ...here, own: ['linked'] } };
const elsewhere = { own: ['other'], common: ['other'], lostPaths: [] };
const child = (name, variables = {}, ...words) => ({
  children: [{ name, startedMs: 0, commandLine: [name, ...words], inside: { files: [], variables } }],
});
const TERMINAL = Array(3).fill('/dev/pts/1');
/** A child of a Git that runs in a terminal. */
const wired = (...streams) => ({ streams: TERMINAL, children: [{ name: 'x', inside: { files: [], streams } }] });
const hook = (name) => child('sh', {}, `.git/hooks/${name}`);
const ASLEEP = { isAsleep: true };
const SIGNING = { ...ASLEEP, ...child('gpg') };
const handing = (index) => child('sh', { GIT_INDEX_FILE: index });

/** The command, the lock, how strong the suspicion is, and what else is seen. */
const cases = [
  ['git commit -a', 'index.lock', 'able'],
  ['git commit -a', 'index.lock', 'certain', handing('/r/.git/index.lock')],
  ['git commit f', 'index.lock', 'certain', handing('/r/.git/next-index-5.lock')],
  ['git commit f', 'next-index-4.lock', undefined, handing('/r/.git/next-index-5.lock')],
  ['git commit', 'index.lock', undefined, handing('.git/index')],
  ['git commit -a', 'index.lock', 'able', handing('/tmp/index-of-a-hook')],
  ['git commit -a', 'HEAD.lock', undefined, handing('/r/.git/index.lock')],
  ['git commit -a', 'config.lock', undefined],
  ['git commit -a', 'index.lock', undefined, otherTree],
  ['git commit -a', 'HEAD.lock', undefined, otherTree],
  ['git commit -a', 'refs/heads/x.lock', 'able', otherTree],
  ['git reflog expire --all', 'HEAD.lock', 'able', otherTree],
  ['git commit -a', 'index.lock', undefined, { workplace: elsewhere }],
  ['git commit -a', 'index.lock', 'doubtful', { workplace: { ...elsewhere, isIndirect: true } }],
  ['git commit -a', 'index.lock', 'able', { workplace: { ...elsewhere, lostPaths: ['../r/.git'] } }],
  ['git commit -a', 'index.lock', 'doubtful', { workplace: { ...elsewhere, lostPaths: ['.git'] } }],
  ['git commit -a', 'index.lock', 'doubtful', { workplace: undefined }],
  ['git cat-file --batch', 'index.lock', undefined, { workplace: undefined }],
  ['git -C add -c a=commit log', 'index.lock', undefined],
  ['git -C /my log commit', 'index.lock', 'able', { split: true }],
  ['git rebase -i', 'index.lock', undefined, child('vim', {}, '/r/.git/rebase-merge/git-rebase-todo')],
  ['git rebase main', 'index.lock', 'able', child('git-lfs')],
  ['git pull', 'index.lock', undefined, child('git')],
  ['git add -p', 'index.lock', 'doubtful'],
  ['git commit -p', 'index.lock.lock', 'able'],
  ['git add -- -p', 'index.lock', 'able'],
  ['git diff', 'index.lock', undefined, child('less')],
  ['git status', 'index.lock', 'able'],
  ['git --no-optional-locks status', 'index.lock', undefined],
  ['git add f', 'index.lock', undefined, { variables: { GIT_INDEX_FILE: '.git/tool-index' } }],
  ['git -p status', 'index.lock', undefined, child('less')],
  ['git checkout x', 'index.lock', undefined, hook('post-checkout')],
  ['git checkout x', 'index.lock', undefined, wired('/dev/null', '/dev/pts/1', '/dev/pts/1')],
  ['git checkout x', 'index.lock', 'able', wired('pipe:[1]', 'pipe:[2]', '/dev/pts/1')],
  ['git checkout x', 'index.lock', 'able', wired('', '', '')],
  ['git commit -a', 'index.lock', 'able', hook('pre-commit')],
  ['git merge x', 'index.lock', 'doubtful', { ...wired(...TERMINAL), workplace: undefined }],
  ['git merge x', 'index.lock', 'doubtful', { ...wired(...TERMINAL), workplace: { ...elsewhere, isIndirect: true } }],
  ['git rebase -x make main', 'HEAD.lock', undefined, wired(...TERMINAL)],
  ['git rebase main', 'HEAD.lock', 'able', wired('pipe:[1]', '/dev/pts/1', '/dev/pts/1')],
  ['git rebase main', 'HEAD.lock', 'able', { ...wired('/dev/null'), streams: ['/dev/null'] }],
  ['git checkout x', 'HEAD.lock', undefined, hook('post-checkout')],
  ['git checkout x', 'HEAD.lock', 'able', hook('reference-transaction')],
  ['git push', 'refs/remotes/origin/x.lock', undefined, hook('pre-push')],
  ...[
    'branch',
    'branch -avv',
    'branch -r --merged main',
    'tag -l v*',
    'tag -n9 --sort=-creatordate',
    'notes show',
    'reflog',
    'reflog show main',
    'remote show origin',
    'stash list',
    'worktree list',
  ].map((words) => [`git ${words}`, 'refs/heads/x.lock', undefined]),
  ...[
    'branch x',
    'branch -v x',
    'branch -r -d origin/x',
    'branch --unset-upstream',
    'tag -a -m -l x',
    'notes add',
    'reflog expire --all',
    'remote -v update',
    'stash',
    'stash push -m list',
    'worktree add list',
  ].map((words) => [`git ${words}`, 'refs/heads/x.lock', 'able']),
  ['git config --local --list', 'config.lock', undefined],
  ['git config a.b list', 'config.lock', 'able'],
  ['git -c a=b stash list', 'index.lock', undefined, { split: true }],
  ['git -C my stash list stash', 'index.lock', 'able', { split: true }],
  ['git submodule--helper foreach -- make', 'index.lock', undefined],
  ['git submodule--helper add x', 'index.lock', 'able'],
  ['git.real commit -a', 'index.lock', 'able'],
  ['git fetch', 'index.lock', undefined],
  ['git fetch', 'HEAD.lock', undefined],
  ['git fetch', 'refs/remotes/origin/x.lock', 'able'],
  ['git fetch', 'refs/heads/x.lock', 'doubtful'],
  ['git fetch origin x:x', 'refs/heads/x.lock', 'able'],
  ['git push', 'refs/heads/x.lock', 'doubtful'],
  ['git push', 'refs/heads/x.lock', 'able', { workplace: { ...here, isBare: true } }],
  ['/usr/lib/git-core/git-receive-pack .', 'refs/heads/x.lock', 'able'],
  ['/usr/lib/git-core/git-remote-https origin', 'refs/remotes/origin/x.lock', undefined],
  ['git maintenance run --detach', 'objects/maintenance.lock', 'certain'],
  ['git clone x', 'config.lock', 'able'],
  ['git unheard-of', 'index.lock', 'able'],
  ['git lg', 'index.lock', undefined, child('git')],
  ['git visual', 'index.lock', undefined, wired(...TERMINAL)],
  ['git unheard-of', 'HEAD.lock', 'doubtful', wired('pipe:[1]', '/dev/pts/1', '/dev/pts/1')],
  ['git', 'index.lock', 'doubtful', child('sh')],
  ['git-unheard-of', 'index.lock', 'doubtful'],
  ['jj new', 'index.lock', 'able'],
  ['jj log', 'index.lock', 'doubtful', child('less')],
  ['java', 'index.lock', 'doubtful'],
  ['java', 'index.lock', undefined, { workplace: elsewhere }],
  ['java', 'index.lock', 'doubtful', { workplace: { ...elsewhere, isOpenEnded: true } }],
  ['git commit -p', 'index.lock', 'certain', { variables: { GIT_INDEX_FILE: 'C:/r/.git/index.lock' } }],
  ['git diff', 'index.lock', undefined, { variables: { GIT_INDEX_FILE: '/r/.git/index.lock' } }],
  ['vcs save', 'index.lock', 'certain', { ...handing('/r/.git/index.lock'), command: { subcommands: ['save'] } }],
  ['git apply -3 p', 'MERGE_RR.lock', 'able'],
  ['git brnach x', 'refs/heads/x.lock', 'doubtful', hook('reference-transaction')],
  // A hook may name the usual index again. One that is much older than the lock was never handed that.
  ['git commit -am x', 'index.lock', 'doubtful', handing('.git/index')],
  ['git commit -am x', 'index.lock', undefined, { ...handing('.git/index'), madeMs: 5000 }],
  ['git commit -a', 'index.lock', undefined, child('sh', { GIT_INDEX_FILE: '.git/index' }, '.git/hooks/post-commit')],
  ...['', '-S -m -a', '--amend --no-edit', '-qm x --author=a', '-mx'].map((words) => [
    `git commit ${words}`.trim(),
    'index.lock',
    'doubtful',
    SIGNING,
  ]),
  ...['-am x', '-m x f', '-mx f', '-m x -- f', '--inc f', '-p', '--pathspec-from-file=x'].map((words) => [
    `git commit ${words}`,
    'index.lock',
    'able',
    SIGNING,
  ]),
  ['git merge -S x', 'index.lock', 'doubtful', SIGNING],
  ['git tag -s v', 'refs/tags/v.lock', 'doubtful', SIGNING],
  ['git fetch', 'config.lock', 'doubtful', { ...ASLEEP, ...child('ssh') }],
  ['git fetch', 'refs/tags/v.lock', 'able', child('ssh')],
  ['git fetch', 'refs/tags/v.lock', 'able', { ...ASLEEP, ...hook('reference-transaction') }],
  ['git fetch', 'refs/tags/v.lock', 'able', { ...ASLEEP, ...wired('pipe:[1]', '/dev/pts/1', '/dev/pts/1') }],
  ['git fetch', 'refs/tags/v.lock', 'doubtful', { ...ASLEEP, ...wired('pipe:[1]', 'pipe:[2]', '/dev/pts/1') }],
  ['git update-ref --stdin', 'refs/tags/v.lock', 'able', ASLEEP],
  ['git am', 'index.lock', 'doubtful', ASLEEP],
  ['git add -i', 'index.lock', 'doubtful'],
  ['git stash -p', 'index.lock', 'doubtful'],
];

for (const [line, path, strength, { variables = {}, streams, split, isAsleep, madeMs, ...seen } = {}] of cases) {
  test(`${line}, for ${path}${Object.keys(seen).map((key) => `, with its ${key}`)}: ${strength ?? 'cleared'}`, () => {
    const commandLine = line.split(' ');
    const process = {
      name: commandLine[0].split('/').at(-1),
      commandLine,
      isAsleep,
      inside: { files: [], variables, streams },
    };
    const command = process.name.startsWith('git') ? commandOf(process, split) : undefined;
    const directories = { own: 'main', common: ['main'], ownPath: '/r/.git' };
    const lock = { ...placeOf(path), fileName: path.split('/').at(-1), madeMs, directories };
    assert.equal(
      suspectsOf(lock, [{ process, command, children: [], workplace: here, ...seen }])[0]?.strength,
      strength,
    );
  });
}
