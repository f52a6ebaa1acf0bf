// Each obstacle is made with real Git, and its command is run in a real shell.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { currentPath, needsCurrentTools } from '../../support/conda-tools';
import { createGit } from '../../support/git';
import { PAUSE, startPaused } from '../../support/hg';
import { needs } from '../../support/programs';

const TOPIC =
  'git checkout -qb topic; echo a >a; echo z >z; git add .; git commit -qm t; git checkout -q main; echo m >m; git add m; git commit -qm m';
const CONFLICT =
  'git checkout -qb topic; echo t >file.txt; git commit -qam t; git checkout -q main; echo m >file.txt; git commit -qam m';
const COMMIT = 'git commit --allow-empty -m x';
const EMPTY_LOOSE = 'for o in .git/objects/??/*; do rm -f $o; : >$o; done';
const SUBMODULE = 'git clone -q . ../s; git submodule add ../s s; git commit -m s';
const KEPT = 'git for-each-ref --points-at "$(cat ../tip)" | grep kept-';
const SIDE = 'git commit-tree -m side HEAD^{tree} >../tip';
const UPSTREAM = (before, later) =>
  `git clone -q . ../up; git -C ../up branch ${before}; git remote add origin ../up; git fetch -q; git -C ../up branch -D ${before}; git -C ../up branch ${later}`;

/** The code, the damage, a command that it blocks, and what must have survived. */
const damage = {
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
const crashes = {
  rebase: ['m', 'git checkout -q topic', 'git rebase main', 'rebase-half-done'],
  'rebase as it picks': ['z', 'git checkout -q topic', 'git rebase main', 'rebase-half-done'],
  'rebase --apply': ['z', 'git checkout -q topic', 'git rebase --apply main', 'rebase-half-done'],
  checkout: ['z', '', 'git checkout topic', 'checkout-half-done'],
  merge: ['z', '', 'git merge --no-edit topic', 'checkout-half-done'],
  'worktree add': ['m', '', 'git worktree add ../w', 'worktree-half-added'],
};

const waiting = {
  'at a conflict': `${CONFLICT}; ! git rebase topic; echo resolved >file.txt`,
  'with --apply at a conflict': `${CONFLICT}; ! git rebase --apply topic; echo resolved >file.txt`,
  'at an edit': `${TOPIC}; GIT_SEQUENCE_EDITOR='sed -i s/^pick/edit/' git rebase -i topic; echo resolved >file.txt`,
  'at a failed exec': `${TOPIC}; ! git rebase -x false topic; echo resolved >file.txt`,
};

const sound = {
  'a bare repository among its work trees':
    'git clone -q --bare . ../w/.git; git -C ../w worktree add -q file.txt main',
  'work trees, submodules and packed tags':
    'git worktree add --lock ../w; git clone -q . ../s; git submodule add ../s s; git tag -am v v; git gc -q',
  'loose refs to packed commits': `${TOPIC}; git repack -qd; ${COMMIT}; git repack -qd; git clone -qs . ../w`,
  'a split index of version 4, unhashed': `${TOPIC}; git -c index.skipHash=true update-index --index-version 4 --split-index`,
};

for (const [version, variables, guard] of [
  ["the system's Git", {}, needs('git')],
  ['current Git', { PATH: currentPath }, needsCurrentTools()],
]) {
  describe(`check with ${version}`, guard, () => {
    const git = createGit({ ...variables, GIT_EDITOR: 'true' });
    const keeper = new Lockkeeper({ environment: git.env });
    after(() => keeper.close());
    let count = 0;
    const sh = (cwd, script) => execFileSync('sh', ['-ec', script], { cwd, env: git.env, stdio: 'pipe' });
    const fails = (cwd, script) => assert.notEqual(spawnSync('sh', ['-c', script], { cwd, env: git.env }).status, 0);
    const findings = async (tree) => (await keeper.maintenance.check(tree)).findings;
    function make(script) {
      const tree = git.init(`${++count}/r`);
      sh(tree, script);
      return tree;
    }
    async function mend(tree, code) {
      const found = await findings(tree);
      assert.deepEqual(
        found.map((each) => each.code),
        code.split(' '),
      );
      for (const { message, subject, command } of found) {
        assert.ok(message.includes(subject) && message.includes(command), message);
        sh(tree, command);
      }
      assert.deepEqual(await findings(tree), []);
    }

    for (const [name, [code, script, blocked, survives = 'true']] of Object.entries(damage)) {
      test(name, async () => {
        const tree = make(script);
        fails(tree, blocked);
        await mend(tree, code);
        sh(tree, `${blocked} && ${survives}`);
      });
    }

    test('gc.log', async () => {
      const tree = make(
        `git repack -q; ${COMMIT}; git repack -q; git config gc.auto 1; git config gc.autoPackLimit 1; echo bad >.git/gc.log`,
      );
      sh(tree, 'git gc --auto 2>&1 | grep gc.log');
      await mend(tree, 'gc-log');
      sh(tree, 'git -c gc.autoDetach=false gc --auto; test $(ls .git/objects/pack/*.pack | wc -l) = 1');
    });

    for (const [name, [file, prepare, command, code]] of Object.entries(crashes)) {
      test(`a killed ${name}`, async (t) => {
        const tree = make(`${TOPIC}; echo '${file} filter=slow' >.git/info/attributes; ${prepare}`);
        // A filter's own input and output are Git's, so it gets ours as 3 and 4.
        const slow = command.replace('git', `git -c "filter.slow.smudge=${PAUSE} <&3 >&4"`);
        const running = await startPaused('sh', ['-c', `exec ${slow} 3<&0 4>&1 2>/dev/null`], {
          cwd: tree,
          env: git.env,
        });
        t.after(running.kill);
        assert.deepEqual(await findings(tree), []);
        await running.kill();
        const [finding] = await findings(tree);
        assert.equal(finding?.code, code);
        const advice = [];
        for (const lock of (await keeper.list([tree])).locks) advice.push((await keeper.breakLock(lock)).advice);
        assert.ok(advice.join().includes(`Run "${finding.command}"`), advice.join());
        fails(tree, command);
        sh(tree, finding.command);
        assert.deepEqual(await findings(tree), []);
        sh(tree, command);
      });
    }

    test("a killed checkout of many files, with odd names, leaves the user's own", async () => {
      const many = `git checkout -qb topic; for n in $(seq 100); do echo $n >"file [$n]"; done; echo z >z; git add .; git commit -qm t; git checkout -q main`;
      const tree = make(
        `${many}; echo mine >.env; echo 'z filter=die' >.git/info/attributes; ! setsid git -c filter.die.smudge='kill -9 0' checkout topic`,
      );
      const [{ command }] = await findings(tree);
      await keeper.breakLock((await keeper.list([tree])).locks[0]);
      sh(tree, `${command}; git checkout topic; test "$(git status -s)" = "?? .env"`);
    });

    test('an ordinary edit beside an empty index.lock is no sign of a checkout', async () => {
      const tree = make(`${TOPIC}; : >.git/index.lock; echo mine >file.txt; cp m copy; : >empty`);
      const report = await keeper.maintenance.check(tree);
      assert.deepEqual([report.findings, report.locks.length], [[], 1]);
      assert.equal((await keeper.breakLock((await keeper.list([tree])).locks[0])).advice, undefined);
    });

    for (const [name, script] of Object.entries(waiting)) {
      test(`a rebase ${name} is named, and is no damage`, async () => {
        const tree = make(script);
        const {
          ok,
          findings: [found, ...others],
        } = await keeper.maintenance.check(tree);
        assert.deepEqual([ok, found.code, others], [true, 'rebase-under-way', []]);
        assert.match(found.message, /git rebase --continue/);
        sh(
          tree,
          `${found.goBack}; git symbolic-ref HEAD | grep main; git stash pop || true; grep resolved file.txt; git reset --hard`,
        );
        assert.deepEqual(await findings(tree), []);
      });
    }

    test('going back keeps a file that is assumed unchanged, and an ignored one that the old tip has', async () => {
      const tree =
        make(`echo 0 >n; git add n; ${COMMIT}; ${CONFLICT}; echo old >.env; git add .env; ${COMMIT}; ! git rebase topic
        git update-index --assume-unchanged n; echo .env >.git/info/exclude; echo mine | tee n >.env`);
      const [{ goBack, message }] = await findings(tree);
      assert.match(message, /includes n, .* includes your \.env, /);
      assert.equal(sh(tree, `(${goBack}) >&2; git show stash:n stash:.env`).toString(), 'mine\nmine\n');
    });

    test("a new index during a merge has the other side's files", async () => {
      const tree = make(
        `${CONFLICT}; git switch topic; echo t >t; git add t; ${COMMIT}; git switch main; ! git merge topic; echo r >file.txt; : >.git/index`,
      );
      for (const { command } of await findings(tree)) sh(tree, command);
      fails(tree, 'git merge --continue');
      assert.equal(
        sh(tree, 'git add file.txt; git merge --continue >&2; git show HEAD:t HEAD:file.txt').toString(),
        't\nr\n',
      );
    });

    test('a conflict from a stash is named', async () => {
      const tree = make(
        `${CONFLICT}; echo s >file.txt; git stash; git switch topic; ! git stash pop; echo r >file.txt`,
      );
      const [{ code, severity, goBack }] = await findings(tree);
      assert.deepEqual([code, severity], ['merge-half-done', 'info']);
      sh(tree, `${goBack}; git show stash:file.txt | grep -x r; git switch main`);
    });

    test('a new orphan branch verifies', async () => {
      assert.deepEqual((await keeper.maintenance.check(make('git switch --orphan o'), { verify: true })).findings, []);
    });

    test('a repository that was moved with its work tree is mended from either', async () => {
      for (const place of ['r', 'w']) {
        const old = join(make('git worktree add -q ../w; echo mine >../w/file.txt'), '..');
        renameSync(old, `${old}-moved`);
        await mend(`${old}-moved/${place}`, 'worktree-moved');
        sh(`${old}-moved/w`, 'git status -s | grep "^ M file.txt"');
      }
    });

    for (const [name, script, words] of [
      ['a zeroed config', 'head -c90 /dev/zero >.git/config', /bad config line 1 in file \.git\/config/],
      ['a setting that Git refuses', 'git config core.bare perhaps', /bad boolean config value 'perhaps'/],
      [
        'a lost pack',
        'git gc -q; git rev-parse HEAD | git pack-objects -q ../p; rm -f .git/objects/pack/*; mv ../p-* .git/objects/pack',
        /file/,
      ],
      ['a lost parent', `o=$(git rev-parse HEAD | sed 's,..,&/,'); ${COMMIT}; rm -f .git/objects/$o`, /parents/],
      ['a broken submodule', `${SUBMODULE}; : >.git/modules/s/index`, /^"git -C s status" fails/],
      ['a conflict marker in .gitmodules', `${SUBMODULE}; echo '<<<<<<<' >>.gitmodules`, /\.gitmodules/],
      ...(variables.PATH
        ? [
            [
              'a cut reftable',
              'rm -r .git/logs; git refs migrate --ref-format=reftable; truncate -s 30 .git/reftable/*.ref',
              /fails, and says/,
            ],
          ]
        : []),
    ]) {
      test(`no all-clear for ${name}`, async () => {
        const tree = make(script);
        fails(tree, 'git status && git log');
        const report = await keeper.maintenance.check(tree);
        assert.equal(report.ok, false);
        assert.match(report.findings[0].message, words);
      });
    }

    test('only a verified report covers old objects, and the other says so', async () => {
      const tree = make(
        `o=$(git rev-parse :file.txt | sed 's,..,&/,'); echo 2 >file.txt; git commit -qam two; rm -f .git/objects/$o`,
      );
      const [quick, deep] = await Promise.all(
        [false, true].map((verify) => keeper.maintenance.check(tree, { verify })),
      );
      assert.deepEqual([quick.ok, quick.verified, deep.ok, deep.verified], [true, false, false, true]);
      assert.match(quick.unexamined.join(), /history/);
      assert.match(deep.findings[0].message, /missing blob/);
      assert.deepEqual([quick.system, quick.offers, deep.offers], ['git', ['verify'], []]);
    });

    test('damage that verifying found stays at the next plain check, until it is mended', async () => {
      const tree = make(
        `o=.git/objects/$(git rev-parse :file.txt | sed 's,..,&/,'); echo 2 >file.txt; git commit -qam two; echo $o >../place; mv $o ../object`,
      );
      const check = (verify) => keeper.maintenance.check(tree, { verify });
      assert.deepEqual([(await check()).ok, (await check(true)).ok], [true, false]);
      assert.match((await check()).findings[0].message, /missing blob/);
      assert.equal((await check(false)).findings[0].code, 'damage-uncleared');
      sh(tree, 'mv ../object $(cat ../place)');
      assert.deepEqual([(await check()).ok, (await check(false)).ok], [true, true]);
    });

    test('it runs nothing that the repository names, and changes no file', async () => {
      const names =
        'core.fsmonitor filter.a.b.clean filter.c.process core.pager gpg.program diff.external core.sshCommand remote.origin.uploadpack';
      const tree =
        make(`${CONFLICT}; ! git rebase topic; echo new >new; printf '#!/bin/sh\\ntouch %s/../ran\\n' $PWD >../trap; chmod +x ../trap
        for name in ${names}; do git config $name $PWD/../trap; done; cp ../trap .git/hooks/post-index-change
        git config remote.origin.url host:x; git config remote.origin.promisor true; git rev-parse HEAD | tr 0-9a-f 1-9a-f0 >.git/refs/heads/theirs
        printf '* filter=a.b\\nnew filter=c\\n' >.git/info/attributes; : >.git/index.lock`);
      const files = () => sh(tree, 'find .. -type f | sort | xargs md5sum').toString();
      const before = files();
      await keeper.maintenance.check(tree, { verify: true });
      assert.equal(files(), before);
    });

    test('a partial clone that has checked nothing out is sound, and a whole one without its tree is not', async () => {
      const clone = 'git clone -q --no-checkout';
      const tree = make(`git config uploadpack.allowFilter true; ${clone} --filter=tree:0 "file://$PWD" ../part
        ${clone} . ../whole; rm -f ../whole/.git/objects/$(git rev-parse HEAD^{tree} | sed 's,..,&/,')`);
      assert.deepEqual(await findings(join(tree, '../part')), []);
      assert.equal((await keeper.maintenance.check(join(tree, '../whole'))).ok, false);
    });

    test('without Git, the report says that it was not asked', async () => {
      const { unexamined, ok } = await new Lockkeeper({ environment: { PATH: '' } }).maintenance.check(make('true'));
      assert.deepEqual([ok, unexamined[0]], [true, 'whether git itself works here (it is not installed)']);
      const withheld = await new Lockkeeper({ mayRun: () => false }).maintenance.check(make('true'));
      assert.match(withheld.unexamined[0], /^whether git itself works here .*not trusted/);
    });

    for (const [verb, start] of [
      ['merge', 'topic'],
      ['cherry-pick', 'topic'],
      ['revert', 'HEAD^'],
    ]) {
      test(`a ${verb} at a conflict is only a note`, async () => {
        const tree = make(
          `${CONFLICT}; echo n >file.txt; git commit -qam n; ! git ${verb} ${start}; echo r >file.txt; git add .`,
        );
        assert.equal((await keeper.maintenance.check(tree)).ok, true);
        await mend(tree, `${verb}-half-done`);
      });
    }

    test('a merge that was killed in its editor', async () => {
      const tree = make(`${TOPIC}; ! GIT_EDITOR='kill -9 $PPID #' git merge --edit topic`);
      assert.equal((await keeper.maintenance.check(tree)).ok, false);
      await mend(tree, 'merge-half-done');
    });

    test('commits made since a rebase died are kept', async () => {
      const state =
        'd=.git/rebase-merge; mkdir $d; echo refs/heads/main >$d/head-name; git rev-parse HEAD | tee $d/onto >$d/orig-head';
      const tree = make(`${state}; ${COMMIT}; git rev-parse HEAD >../tip`);
      await mend(tree, 'rebase-half-done');
      sh(tree, 'git rev-parse main | cmp - ../tip');
    });

    test('git am --continue goes on with a stopped am', async () => {
      const tree = make(damage['a stopped am'][1]);
      assert.match((await findings(tree))[0].message, /"git am --continue"/);
      sh(tree, 'echo r >file.txt; git add .; git am --continue; git status');
      assert.deepEqual(await findings(tree), []);
    });

    test('a bare repository and a linked work tree that have lost HEAD', async () => {
      const tree = make(
        'git clone -q --bare . ../b.git; git worktree add ../w; rm ../b.git/HEAD .git/worktrees/w/HEAD',
      );
      for (const [place, branch] of [
        ['../b.git', 'main'],
        ['../w', 'w'],
      ]) {
        await mend(join(tree, place), 'head-damaged');
        sh(join(tree, place), `test $(git symbolic-ref --short HEAD) = ${branch}`);
      }
    });

    for (const [name, script] of Object.entries(sound)) {
      test(`no finding for ${name}`, async () => {
        const tree = make(script);
        for (const place of ['.', '.git', '../w', 's'].map((path) => join(tree, path)).filter(existsSync))
          assert.deepEqual(await findings(place), []);
      });
    }

    for (const option of ['--object-format=sha256', ...(variables.PATH ? ['--ref-format=reftable'] : [])]) {
      test(`no finding with ${option}`, async () => {
        const tree = make(
          `git init ${option} ../n; cd ../n; echo 1 >f; git add f; ${COMMIT}; git tag -am v v; git gc -q; git branch loose; git worktree add ../w`,
        );
        for (const place of ['../n', '../w']) assert.deepEqual(await findings(join(tree, place)), []);
      });
    }
  });
}
