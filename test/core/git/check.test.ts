// Each obstacle is made with real Git, and its command is run in a real shell.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { currentPath, needsCurrentTools } from '../../support/conda-tools';
import { createGit } from '../../support/git';
import { COMMIT, CONFLICT, crashes, damage, sound, SUBMODULE, TOPIC, waiting } from '../../support/git-states';
import { PAUSE, startPaused } from '../../support/hg';
import { needs } from '../../support/programs';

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
