import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { createHg, startPaused } from '../../support/hg';
import { needs } from '../../support/programs';

describe('check with real Mercurial', needs('hg'), () => {
  const hg = createHg();
  const keeper = new Lockkeeper({ environment: hg.env });
  after(() => keeper.close());
  const findings = async (tree) => (await keeper.maintenance.check(tree)).findings;

  async function crashAndMend(t, tree, running, code) {
    t.after(running.kill);
    assert.deepEqual(await findings(tree), []);
    await running.kill();
    const [finding, ...others] = await findings(tree);
    assert.deepEqual([finding?.code, others], [code, []]);
    const advice = [];
    for (const lock of (await keeper.list([tree])).locks) advice.push((await keeper.breakLock(lock)).advice);
    assert.ok(advice.join().includes(finding.command), advice.join());
    await assert.rejects(hg.commit(tree), /abandoned transaction|update was interrupted/);
    execFileSync('sh', ['-c', finding.command], { cwd: tree, env: hg.env, stdio: 'pipe' });
    assert.deepEqual(await findings(tree), []);
    await hg.commit(tree);
  }

  test('a transaction that died in a share', async (t) => {
    await hg.commit(await hg.init('source'));
    await hg.run(['share', 'source', 'share']);
    const tree = join(hg.folder, 'share');
    await crashAndMend(t, tree, await hg.pauseInTransaction(tree), 'transaction-half-done');
  });

  test('an update that died keeps the file in its way', async (t) => {
    const tree = await hg.init('update');
    await hg.commit(tree);
    for (const name of ['a', 'z']) writeFileSync(join(tree, name), name);
    await hg.run(['commit', '-Am', 'two'], tree);
    await hg.run(['update', '0'], tree);
    // The filter's own input and output are hg's, so it waits until it is killed, and speaks through a file.
    const filter = `decode.z=pipe: touch ../paused; sleep 60`;
    const script = `(until test -e ../paused; do sleep 0.05; done; echo paused) & exec hg update tip --config '${filter}'`;
    const running = await startPaused('sh', ['-c', script], { cwd: tree, env: hg.env });
    writeFileSync(join(tree, 'a'), 'mine');
    await crashAndMend(t, tree, running, 'update-half-done');
    assert.equal(readFileSync(join(tree, 'a.orig'), 'utf8'), 'mine');
  });
});
