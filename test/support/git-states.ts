// Scripts that put a Git repository into a damaged, half-done or sound state.

export const TOPIC =
  'git checkout -qb topic; echo a >a; echo z >z; git add .; git commit -qm t; git checkout -q main; echo m >m; git add m; git commit -qm m';
export const CONFLICT =
  'git checkout -qb topic; echo t >file.txt; git commit -qam t; git checkout -q main; echo m >file.txt; git commit -qam m';
export const COMMIT = 'git commit --allow-empty -m x';
const EMPTY_LOOSE = 'for o in .git/objects/??/*; do rm -f $o; : >$o; done';
export const SUBMODULE = 'git clone -q . ../s; git submodule add ../s s; git commit -m s';
const KEPT = 'git for-each-ref --points-at "$(cat ../tip)" | grep kept-';
const SIDE = 'git commit-tree -m side HEAD^{tree} >../tip';
const UPSTREAM = (before, later) =>
  `git clone -q . ../up; git -C ../up branch ${before}; git remote add origin ../up; git fetch -q; git -C ../up branch -D ${before}; git -C ../up branch ${later}`;

/** The code, the damage, a command that it blocks, and what must have survived. */
export const damage = {
  'a ref of NULs': [
    'ref-broken',
    'git rev-parse HEAD >../tip; head -c41 /dev/zero >.git/refs/heads/main',
    COMMIT,
    'git rev-parse HEAD^ | cmp - ../tip',
  ],
  'an empty ref with a hostile name': [
    'ref-broken',
    `n='$(touch\${IFS}x);'"'"; git branch "$n"; : >".git/refs/heads/$n"`,
    'git log --all',
    'test ! -e x && test $(git branch | wc -l) = 2',
  ],
  'a stray file among refs': ['ref-broken', 'echo junk >.git/refs/desktop.ini', 'git log --all'],
  'an empty commit': [
    'objects-damaged ref-broken',
    `${COMMIT}; o=.git/objects/$(git rev-parse HEAD | sed 's,..,&/,'); rm -f $o; : >$o`,
    COMMIT,
  ],
  'a commit that was never saved': [
    'ref-broken',
    `git gc -q; git rev-parse HEAD >../tip; ${COMMIT}; rm -f .git/objects/$(git rev-parse HEAD | sed 's,..,&/,')`,
    COMMIT,
    'git rev-parse HEAD^ | cmp - ../tip',
  ],
  'a ref that was synced without its commit': [
    'ref-broken',
    'git gc -q; git rev-parse HEAD | tr 0-9a-f 1-9a-f0 >.git/refs/heads/theirs',
    'git log --all',
  ],
  'a commit whose new objects are all empty': [
    'objects-damaged ref-broken',
    `git gc -q; for n in 1 2 3 4 5 6; do mkdir d$n; echo $n >d$n/f; done; git add .; ${COMMIT}; ${EMPTY_LOOSE}`,
    COMMIT,
    'git show HEAD:d1/f HEAD:d6/f && git fsck --no-reflogs',
  ],
  'a sound commit whose folders and files are empty': [
    'objects-damaged',
    `git gc -q; mkdir d; echo 1 >d/f; git add .; ${COMMIT}; git rev-parse HEAD >../tip; git pack-objects -q .git/objects/pack/pack <../tip; git prune-packed; ${EMPTY_LOOSE}`,
    'git show HEAD',
    'git rev-parse HEAD | cmp - ../tip && git fsck',
  ],
  'a staged file whose object is gone': [
    'objects-damaged',
    "echo 1 >new; touch -d yesterday new; git add new; rm -f .git/objects/$(git rev-parse :new | sed 's,..,&/,')",
    COMMIT,
    'git show HEAD:new',
  ],
  'a detached HEAD whose commit is gone': [
    'head-damaged',
    `git checkout -q --detach; ${COMMIT}; rm -f .git/objects/$(git rev-parse HEAD | sed 's,..,&/,')`,
    COMMIT,
  ],
  'a ref to nowhere, past the first thousand': [
    'ref-broken',
    `for n in $(seq 1000 2100); do printf 'commit refs/heads/b%s\\ncommitter t <t@t> %s +0000\\ndata 0\\n' $n $n; done | git fast-import --quiet; rm -r .git/logs; printf '%040d\\n' 1 >.git/refs/heads/b2100`,
    'git repack -adq',
  ],
  'a finished cherry-pick that left its mark': [
    'cherry-pick-half-done',
    `${TOPIC}; git cherry-pick topic; git rev-parse topic >.git/CHERRY_PICK_HEAD`,
    'git switch topic',
  ],
  'a deleted work tree, with a commit that only it had': [
    'worktree-missing',
    `git worktree add -q --detach ../w; git -C ../w ${COMMIT.slice(4)}; git -C ../w rev-parse HEAD >../tip; rm -r ../w`,
    'git worktree add --detach ../w',
    KEPT,
  ],
  'a work tree that a dead process locked': [
    'worktree-left-locked',
    `git worktree add -q ../w; sh -c 'git worktree lock --reason "agent (pid $$)" ../w'`,
    'git worktree remove ../w',
  ],
  'a renamed work tree': ['worktree-moved', 'git worktree add -q ../w; mv ../w ../v', 'git worktree lock ../v'],
  'a lost branch': ['ref-lost', 'rm .git/refs/heads/main', 'git log'],
  'a synced copy of a ref': ['ref-ill-named', `${SIDE}; cp ../tip '.git/refs/heads/main 2'`, 'git log --all', KEPT],
  'an icon among refs': ['ref-ill-named', `: >"$(printf '.git/refs/Icon\\r')"`, 'git log --all'],
  'an ill-named packed ref': [
    'ref-ill-named',
    `${SIDE}; echo "$(cat ../tip) refs/heads/a b" >.git/packed-refs`,
    'git log --all',
    KEPT,
  ],
  'a packed ref as a folder': [
    'ref-clash',
    `${SIDE}; git branch a/b; echo "$(cat ../tip) refs/heads/a" >.git/packed-refs`,
    'git branch a/c',
    KEPT,
  ],
  'an old ref where a folder is due': ['ref-clash', UPSTREAM('a', 'a/b'), 'git fetch'],
  'an old folder where a ref is due': ['ref-clash', `${UPSTREAM('a/b', 'a')}; git pack-refs --all`, 'git fetch'],
  'names that differ in case': [
    'ref-case-clash',
    `${SIDE}; git branch Main $(cat ../tip); git config core.ignorecase true`,
    '! git rev-parse Main --',
    KEPT,
  ],
  'damaged packed-refs': [
    'packed-refs-damaged',
    'git tag -am v v; git pack-refs --all; head -c50 /dev/zero >>.git/packed-refs',
    'git log --all',
    'git rev-parse v^{} main',
  ],
  'packed-refs that is cut in a name': [
    'packed-refs-damaged',
    `${SIDE}; git tag v $(cat ../tip); git pack-refs --all; truncate -s -2 .git/packed-refs`,
    'git log --all',
    `${KEPT} && git rev-parse main`,
  ],
  'a HEAD of NULs': [
    'head-damaged',
    'git checkout -qb topic; head -c23 /dev/zero >.git/HEAD',
    'git status',
    'git symbolic-ref HEAD | grep topic',
  ],
  'no HEAD': ['head-damaged', 'rm .git/HEAD', 'git status', 'git symbolic-ref HEAD | grep main'],
  'an empty index': [
    'index-damaged',
    'echo mine >file.txt; : >.git/index',
    'git status',
    'git status -s | grep "^ M file.txt"',
  ],
  'a cut index': ['index-damaged', 'truncate -s 60 .git/index', 'git fsck'],
  'a missing index': [
    'checkout-half-done',
    'echo mine >file.txt; rm .git/index',
    'git ls-files --error-unmatch file.txt',
    'grep mine file.txt',
  ],
  'a clone that died among its files': [
    'checkout-half-done',
    `${TOPIC}; echo "$(tail -n1 .git/logs/HEAD | cut -f1)\tclone: from x" >>.git/logs/HEAD; rm .git/index m`,
    'test -z "$(git status -s)"',
  ],
  'an ORIG_HEAD of NULs': ['ref-broken', `${TOPIC}; head -c41 /dev/zero >.git/ORIG_HEAD`, 'git merge topic'],
  'a spoilt MERGE_RR': ['ref-broken', 'mkdir .git/rr-cache; echo junk >.git/MERGE_RR', COMMIT],
  'no folder for refs': ['folder-missing', 'git pack-refs --all; rm -r .git/refs', COMMIT],
  "an autostash that outlived its merge's start": [
    'merge-half-done',
    'echo mine >file.txt; id=$(git stash create); git reset --hard; git update-ref MERGE_AUTOSTASH $id',
    'git stash pop',
    'grep mine file.txt',
  ],
  'a stopped am': [
    'am-half-done',
    `${CONFLICT}; git format-patch -1 --stdout topic >../p; ! git am ../p`,
    'git rebase main',
  ],
  'a waiting rebase whose files are empty': [
    'rebase-half-done',
    `${TOPIC}; ! git rebase -x false topic; truncate -s 0 .git/rebase-merge/onto .git/rebase-merge/head-name`,
    'git switch main',
  ],
  'a stray rebase folder': ['rebase-half-done', 'mkdir .git/rebase-merge', 'git rebase main'],
};

/** The file at which Git is killed, the command, the code, and what works once it is mended. */
export const crashes = {
  rebase: ['m', 'git checkout -q topic', 'git rebase main', 'rebase-half-done'],
  'rebase as it picks': ['z', 'git checkout -q topic', 'git rebase main', 'rebase-half-done'],
  'rebase --apply': ['z', 'git checkout -q topic', 'git rebase --apply main', 'rebase-half-done'],
  checkout: ['z', '', 'git checkout topic', 'checkout-half-done'],
  merge: ['z', '', 'git merge --no-edit topic', 'checkout-half-done'],
  'worktree add': ['m', '', 'git worktree add ../w', 'worktree-half-added'],
};

export const waiting = {
  'at a conflict': `${CONFLICT}; ! git rebase topic; echo resolved >file.txt`,
  'with --apply at a conflict': `${CONFLICT}; ! git rebase --apply topic; echo resolved >file.txt`,
  'at an edit': `${TOPIC}; GIT_SEQUENCE_EDITOR='sed -i s/^pick/edit/' git rebase -i topic; echo resolved >file.txt`,
  'at a failed exec': `${TOPIC}; ! git rebase -x false topic; echo resolved >file.txt`,
};

export const sound = {
  'a bare repository among its work trees':
    'git clone -q --bare . ../w/.git; git -C ../w worktree add -q file.txt main',
  'work trees, submodules and packed tags':
    'git worktree add --lock ../w; git clone -q . ../s; git submodule add ../s s; git tag -am v v; git gc -q',
  'loose refs to packed commits': `${TOPIC}; git repack -qd; ${COMMIT}; git repack -qd; git clone -qs . ../w`,
  'a split index of version 4, unhashed': `${TOPIC}; git -c index.skipHash=true update-index --index-version 4 --split-index`,
};
