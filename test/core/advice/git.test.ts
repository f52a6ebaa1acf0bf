// Whatever Git was doing when it died, our advice loses nothing and unblocks.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { after, describe, test } from 'node:test';
import fc from 'fast-check';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { currentPath, needsCurrentTools } from '../../support/conda-tools';
import { breakAll, shellIn, writeTripwire } from '../../support/crashes';
import { createGit } from '../../support/git';
import { needs } from '../../support/programs';
import { seeded } from '../../support/property';

const HOOKS =
  'pre-rebase post-checkout pre-commit prepare-commit-msg commit-msg post-commit post-rewrite pre-merge-commit post-merge reference-transaction post-index-change post-applypatch';
const HISTORY = `
  for f in notes staged shared; do echo base >$f; done; git add .; git commit -qm base
  git switch -qc topic
  for n in 1 2 3; do mkdir d$n; echo $n >d$n/a; echo $n >t$n; git add .; git commit -qm t$n; done
  git switch -qc clash; echo theirs >shared; git commit -qam clash; echo 4 >t4; git add .; git commit -qm t4
  git switch -q main; echo m >m; echo ours >shared; git add .; git commit -qm m; git switch -q topic`;
const RESOLVE = 'echo WORK-resolution >shared; git add shared';
const todo = (script) => `env GIT_SEQUENCE_EDITOR="sed -i '${script}'" git rebase -i`;

/** What comes first, and the command that is killed. */
const COMMANDS = [
  ['', 'git rebase main'],
  ['', 'git rebase --apply main'],
  ['', 'git rebase --force-rebase --rebase-merges main'],
  ['echo WORK-dirty >notes', 'git rebase --autostash main'],
  ['', `${todo('1s/pick/reword/;3s/pick/fixup/')} main`],
  [`${todo('1s/pick/edit/')} main; echo WORK-new >new; git add new; git commit -qm new`, 'git rebase --continue'],
  [`${todo('1s/pick/edit/')} main; echo WORK-amend >t1; git commit -qa --amend -m a`, 'git rebase --continue'],
  ['git switch -q clash', 'git rebase main'],
  [`git switch -q clash; ! git rebase main; ${RESOLVE}`, 'git rebase --continue'],
  [`git switch -q clash; ! git rebase main; ${RESOLVE}; git commit -qm r`, 'git rebase --abort'],
  ['git switch -q --detach', 'git rebase main'],
  ['git switch -q main', 'git merge --no-edit topic'],
  [`git switch -q main; ! git merge clash; ${RESOLVE}`, 'git merge --continue'],
  ['git switch -q main', 'git cherry-pick topic'],
  ['git switch -q main', 'git cherry-pick main..clash'],
  ['', 'git revert --no-edit topic topic~'],
  ['git switch -q main; echo WORK-dirty >notes', 'git switch topic'],
  ['git switch -q main; git format-patch --stdout ..topic >"$PWD.mbox"', 'git am "$PWD.mbox"'],
  ['echo WORK-dirty >notes', 'git commit -am x'],
];
const WORK_AFTER = {
  edit: 'echo WORK-edit >>notes',
  stage: 'echo WORK-staged >staged; git add staged; echo WORK-restaged >staged',
  commit: 'echo WORK-commit >late; git add late; git commit -qm late late',
  amend: 'git commit -q --amend --allow-empty --only -m amended',
  intend: 'echo WORK-intended >intended; git add -N intended',
};

const cases = fc.record({
  command: fc.constantFrom(...COMMANDS),
  kill: fc.record({ by: fc.constantFrom('rename', 'hook'), at: fc.integer({ min: 0, max: 9999 }) }),
  work: fc.subarray(Object.keys(WORK_AFTER)),
  goesBack: fc.boolean(),
});

for (const [version, variables, guard] of [
  ["the system's Git", {}, needs('git', 'strace')],
  ['current Git', { PATH: currentPath }, needsCurrentTools()],
]) {
  describe(version, guard, () => {
    const git = createGit({ ...variables, GIT_EDITOR: 'true' });
    const keeper = new Lockkeeper({ environment: git.env });
    after(() => keeper.close());
    let count = 0;

    /** A copy of the prepared repository, in which the command has been killed. */
    const prepared = new Map();
    function crashed([before, command], { by, at }) {
      const copy = (source) => {
        const tree = git.path(`r${++count}`);
        cpSync(source, tree, { recursive: true });
        const shell = shellIn(tree, git.env);
        shell.sh(`git status; ! test -e ${source}.mbox || cp ${source}.mbox "$PWD.mbox"`);
        return { tree, ...shell };
      };
      if (!prepared.has(before + command)) {
        const first = copy(git.path('history'));
        first.sh(`${before || ':'}; echo KEY=1 >.env`);
        // A whole run shows how many places there are to die at.
        const dry = copy(first.tree);
        const traced = `strace -f -qq -o "$PWD.renames" -e trace=rename,renameat,renameat2 -e signal=none ${command}`;
        dry.crash(traced, { by: 'hook', at: 0 });
        const lines = (file) => Math.max(1, dry.attempt(`wc -l <"$PWD.${file}"`).stdout);
        prepared.set(before + command, { source: first.tree, rename: lines('renames'), hook: lines('count') });
      }
      const places = prepared.get(before + command);
      const world = copy(places.source);
      world.crash(command, { by, at: 1 + (at % places[by]) });
      return world;
    }

    async function tryCase({ command, kill, work, goesBack }) {
      const { tree, sh, attempt } = crashed(command, kill);
      const words = (script) => attempt(script).stdout.split(/\s+/).filter(Boolean);
      const named = () => words('git rev-list --all HEAD $(git stash list --format=%H)');
      const refs = () => words('git for-each-ref --format="%(refname:short)"');
      const inPlace = () => words('set +e; grep -rhs ^WORK- . --exclude-dir=.git; git grep -h --cached ^WORK-');
      const tokens = () => [
        ...inPlace(),
        ...words('git log -p -m --all $(git stash list --format=%H) | grep -o WORK-.*'),
      ];
      const told = await breakAll(keeper, tree);
      const afterBreak = told.flatMap((text) => /Run "(git (add|stash).*kept-checkout.*)"\.$/.exec(text)?.[1] ?? []);
      for (const name of work) attempt(WORK_AFTER[name]);
      sh('echo mine >untracked');
      const [commits, oldRefs, changed] = [named(), refs(), inPlace()];

      for (const line of afterBreak) sh(line);
      let wentOn = false;
      for (let round = 0; ; round++) {
        const { findings } = await keeper.maintenance.check(tree);
        if (findings.length === 0) break;
        assert.ok(round < 5, `still blocked: ${told.join('\n')}`);
        for (const { message, command: goOn, goBack } of findings) {
          told.push(message);
          wentOn ||= message.includes('rebase that was cut short. The command goes on');
          const line = goesBack && goBack ? goBack : goOn;
          if (!line) {
            assert.match(message, /resolve the conflict/);
            sh('echo again >>shared; git add shared');
            continue;
          }
          const { status, stdout, stderr } = attempt(line);
          const isAtConflict = /^CONFLICT .* shared$/m.test(stdout);
          assert.ok(status === 0 || isAtConflict, `${told.join('\n')}\n${stdout}${stderr}`);
        }
      }

      const advice = told.join('\n');
      const reached = new Set(named());
      assert.deepEqual(
        commits.filter((id) => !reached.has(id)),
        [],
        `commits lost their names: ${advice}`,
      );
      for (const name of refs().filter((each) => !oldRefs.includes(each)))
        assert.ok(
          advice.includes(name) || sh('git stash list').includes('autostash'),
          `${name} was not told: ${advice}`,
        );
      const kept = new Set(tokens());
      assert.deepEqual(
        changed.filter((token) => !kept.has(token)),
        [],
        `work was lost: ${advice}`,
      );
      if (sh('git stash list').includes('kept-')) assert.match(advice, /"git stash pop"/);
      assert.deepEqual(
        ['.env', 'untracked'].map((name) => readFileSync(`${tree}/${name}`, 'utf8')),
        ['KEY=1\n', 'mine\n'],
      );
      // A rebase that went on has passed over none of its commits.
      if (wentOn && !goesBack && !command[1].includes('--abort')) sh('git show HEAD:t1 HEAD:t2 HEAD:t3 HEAD:m');
      sh('git switch -qc probe; git commit -q --allow-empty -m probe; git fsck');
    }

    test('a killed command, with work before and after', async () => {
      const tripwire = writeTripwire(git.folder);
      const hooks = `for h in ${HOOKS}; do ln -s ${tripwire} .git/hooks/$h; done; rm .git/hooks/*.sample`;
      const filter = `echo '* filter=trip' >.git/info/attributes; git config filter.trip.smudge '${tripwire}; cat'`;
      shellIn(git.init('history'), git.env).sh(`${HISTORY}; ${hooks}; ${filter}`);
      await fc.assert(fc.asyncProperty(fc.noBias(cases), tryCase), { ...seeded(12), endOnFailure: true });
    });
  });
}
