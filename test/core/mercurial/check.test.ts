import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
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

  test('an update that died shelves the file that it wrote and the user edited', async (t) => {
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
    await hg.run(['unshelve'], tree);
    assert.equal(readFileSync(join(tree, 'a'), 'utf8'), 'mine');
  });

  const sh = (cwd, script) => execFileSync('sh', ['-ec', script], { cwd, env: hg.env, stdio: 'pipe' }).toString();

  test('a merge at a conflict is named, and going back keeps the resolution and an edit to a file that it added', async () => {
    const tree = await hg.init('merge');
    sh(
      tree,
      'echo 0 >f; hg ci -Am 0; echo 1 | tee f >g; hg ci -Am 1; hg up 0; echo 2 >f; hg ci -m 2; ! hg merge -t :merge; echo resolved >f; echo mine >g',
    );
    const {
      ok,
      findings: [found],
    } = await keeper.maintenance.check(tree);
    assert.deepEqual([ok, found.code], [true, 'merge-half-done']);
    assert.match(found.message, /resolve the conflict in f, .* "hg commit"/);
    sh(tree, 'cp -a . ../merged; cd ../merged; hg resolve --mark f; hg commit -m merged');
    const copies = /in (\S+), to copy back/.exec(found.message)[1];
    assert.equal(
      sh(tree, `(${found.goBack}) >&2; cat f ${copies}/f ${copies}/g; hg parents -T '{desc}'`),
      '2\nresolved\nmine\n2',
    );
  });

  for (const [name, script, words] of [
    ['a cut dirstate', 'truncate -s 20 .hg/dirstate', /working directory state appears damaged/],
    ['a bad pattern to ignore', 'echo "*.o" >.hgignore', /invalid pattern/],
    ['a lost manifest', 'rm .hg/store/00manifest.*', /00manifest/],
    [
      'settings that it cannot parse',
      'printf "[auth]\\nx.password SECRET\\n" >.hg/hgrc',
      /^hg cannot parse line 2 of \.hg\/hgrc[^S]*$/,
    ],
  ]) {
    test(`no all-clear for ${name}`, async () => {
      const tree = await hg.init(name);
      await hg.commit(tree);
      sh(tree, `${script}; ! hg status --all --rev .`);
      const report = await keeper.maintenance.check(tree);
      assert.equal(report.ok, false);
      assert.match(report.findings[0].message, words);
    });
  }

  test('an amend that died while its new commit was only in a bundle', async () => {
    const tree = await hg.init('amend');
    sh(tree, "echo 0 >f; hg ci -Am old; ! hg ci --amend -m new --config 'hooks.prechangegroup=kill -9 $PPID'");
    const found = await findings(tree);
    assert.deepEqual(
      found.map(({ code }) => code),
      ['transaction-half-done', 'strip-half-done'],
    );
    assert.equal(sh(tree, `(${found.map(({ command }) => command).join(';')}) >&2; hg log -r . -T '{desc}'`), 'new');
  });

  test("verifying reads every file's history, and neither takes nor clears a lock", async () => {
    const tree = await hg.init('verify');
    sh(tree, 'echo 0 >f; hg ci -Am 0; ln -s elsewhere:1 .hg/store/lock');
    const verify = () => keeper.maintenance.check(tree, { verify: true });
    const sound = await verify();
    assert.deepEqual([sound.ok, sound.verified, sound.locks.length], [true, true, 1]);
    sh(tree, 'rm .hg/store/data/f.i; truncate -s -1 .hg/store/fncache');
    assert.deepEqual(
      (await verify()).findings.map(({ subject }) => subject),
      ['.hg/store/fncache', 'hg verify'],
    );
  });

  test('a repository whose large files are elsewhere is sound', async () => {
    const tree = await hg.init('lfs');
    sh(
      tree,
      "echo 0 >f; hg ci -Am 0 --config extensions.lfs= --config 'lfs.track=all()' --config lfs.usercache=.hg/store/lfs/cache; rm -r .hg/store/lfs",
    );
    assert.deepEqual((await keeper.maintenance.check(tree, { verify: true })).findings, []);
  });

  test('it runs no hook or extension that the repository names', async () => {
    const tree = await hg.init('hooks');
    writeFileSync(join(tree, 'x.py'), `open('${tree}/ran', 'w')`);
    writeFileSync(join(tree, '.hg/hgrc'), '[hooks]\npre-log = touch ran\n[extensions]\nx = x.py\n');
    assert.deepEqual([await findings(tree), existsSync(join(tree, 'ran'))], [[], false]);
  });
});
