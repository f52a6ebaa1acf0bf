// Whatever hg was doing when it died, our advice loses nothing, unblocks, and leaves the user on their own head.
import assert from 'node:assert/strict';
import { appendFileSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { breakAll, shellIn, writeTripwire } from '../../support/crashes';
import { createHg } from '../../support/hg';
import { needs } from '../../support/programs';
import { seeded } from '../../support/property';

const HISTORY = `
  for f in a b gone notes; do echo base >$f; done; seq 9 >shared; hg commit -qAm base
  for f in a b new; do echo theirs >$f; done; rm gone; sed -i 1s/1/one/ shared; hg commit -qAm theirs
  hg update -q 0; echo ours >mine; sed -i 9s/9/nine/ shared; hg commit -qAm ours; hg bookmark here`;

/** What comes first, and the command that is killed. */
const COMMANDS = [
  ['', 'hg update 1'],
  ['', 'hg merge 1'],
  ['hg update -q 0; echo WORK-dirty >>shared; echo WORK-notes >notes', 'hg update 1'],
  ['echo WORK-dirty >notes', 'hg commit -m x'],
  ['', 'hg graft 1'],
  ['', 'hg rebase -s 2 -d 1'],
];

const cases = fc.record({
  command: fc.constantFrom(...COMMANDS),
  kill: fc.oneof(
    { arbitrary: fc.record({ by: fc.constant('hook'), at: fc.integer({ min: 1, max: 6 }) }), weight: 2 },
    fc.record({ by: fc.constant('rename'), at: fc.integer({ min: 1, max: 8 }) }),
  ),
  edited: fc.subarray(['notes', 'a']),
});

test('a killed hg command, with work before and after', needs('hg', 'strace'), async (t) => {
  const hg = createHg();
  const keeper = new Lockkeeper({ environment: hg.env });
  t.after(() => keeper.close());
  const history = await hg.init('history');
  shellIn(history, hg.env).sh(HISTORY);
  const tripwire = writeTripwire(hg.folder);
  const hooks = ['preupdate', 'update', 'pretxncommit', 'commit'].map((name) => `${name} = ${tripwire}\n`).join('');
  appendFileSync(
    join(history, '.hg/hgrc'),
    `[hooks]\n${hooks}[decode]\n* = ${tripwire}; cat\n[extensions]\nrebase =\n`,
  );
  let count = 0;

  async function tryCase({ command: [before, command], kill, edited }) {
    const tree = join(hg.folder, `r${++count}`);
    cpSync(history, tree, { recursive: true });
    const { sh, attempt, crash } = shellIn(tree, hg.env);
    sh(`${before || ':'}; echo KEY=1 >.env`);
    crash(command, kill);
    for (const name of edited) appendFileSync(join(tree, name), `WORK-${name}\n`);
    const told = await breakAll(keeper, tree);
    const tokens = (places) => attempt(`grep -rhos WORK-.* ${places}`).stdout.split('\n');
    const state = () => sh('hg log -r . -T "{node} {activebookmark}\n"; hg log -T "{node}\n"').split('\n');
    const isInTransaction = told.some((text) => text.includes('hg recover'));
    const [changed, [parent, ...commits]] = [tokens('. --exclude-dir=.hg'), state()];

    for (const { message, command: goOn, goBack } of (await keeper.maintenance.check(tree)).findings) {
      told.push(message);
      sh(goOn ?? goBack);
    }

    const advice = told.join('\n');
    assert.deepEqual((await keeper.maintenance.check(tree)).findings, [], advice);
    const [parentNow, ...commitsNow] = state();
    if (!isInTransaction) assert.deepEqual([parentNow, commitsNow], [parent, commits], advice);
    const named = [...advice.matchAll(/"hg unshelve (\S+)"|in (\S+-files), to copy/g)];
    const kept = tokens(`* ${named.map(([, shelf, copy]) => copy ?? `.hg/shelved/${shelf}.patch`).join(' ')}`);
    assert.deepEqual(
      changed.filter((token) => !kept.includes(token)),
      [],
      `work was lost: ${advice}`,
    );
    assert.equal(readFileSync(join(tree, '.env'), 'utf8'), 'KEY=1\n');
    // No file that hg wrote is left to look like the user's.
    if (advice.includes('interrupted update'))
      assert.doesNotMatch(attempt('cat a b new').stdout, parent.includes('here') ? /theirs/ : /^$/, advice);
    sh('echo probe >probe; hg add probe; hg commit -m probe');
  }

  await fc.assert(fc.asyncProperty(fc.noBias(cases), tryCase), { ...seeded(6), endOnFailure: true });
});
