import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { LocalBackend } from '../../../../src/core/transport/local';
import { createBrz } from '../../../support/brz';
import { interceptBackend } from '../../../support/faults';
import { filesIn, NO_AUTOPACK, pack, recordsOf } from '../../../support/packing';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, treeWithCommits } from '../../../support/repositories';
import { startFtp } from '../../../support/servers/ftp';
import { startBrzServe } from '../../../support/servers/smart';
import { startSshd } from '../../../support/servers/sshd';

const COMMIT = 'for _ in range(int(sys.argv[2])): workingtree.WorkingTree.open(sys.argv[1]).commit("more")';

describe('Pack', needs('brz'), () => {
  const brz = createBrz();
  brz.configure('[DEFAULT]\nrepository.fdatasync = False\ndirstate.fdatasync = False\n');
  const keeper = new Lockkeeper({ environment: brz.env });
  const { maintenance } = keeper;
  const keeperWith = (around) => {
    const other = new Lockkeeper({ environment: brz.env });
    other.connector.register('file', () => interceptBackend(new LocalBackend('', true), around));
    return other;
  };
  let tree;
  before(async () => void (tree = await treeWithCommits(brz, 'tree', 3)));

  test('a single pack, or none, is nothing to do', async () => {
    const { path } = copyOf(tree);
    await pack(keeper, path);
    for (const place of [path, await brz.init('empty')]) {
      const { steps, obstacles } = await maintenance.planPack(place);
      assert.deepEqual([steps, obstacles], [[], []]);
    }
  });

  test('auto combines the packs that Breezy would, and only when that is due', async () => {
    const { path } = copyOf(tree);
    assert.deepEqual((await maintenance.planPack(path, { auto: true })).steps, []);
    await brz.script(`${COMMIT}${NO_AUTOPACK}${COMMIT}`, path, '10');
    const theirs = copyOf(path).path;
    await brz.script(
      'repo = repository.Repository.open(sys.argv[1])\nwith repo.lock_write(): repo._pack_collection.autopack()',
      theirs,
    );
    const old = filesIn(path, 'packs');
    const { report } = await pack(keeper, path, { auto: true });
    // Among packs of one size, Breezy's choice is arbitrary.
    const kept = (place) => filesIn(place, 'packs').filter((name) => old.includes(name)).length;
    assert.deepEqual([report.packs, report.revisions, kept(path)], [filesIn(theirs, 'packs').length, 23, kept(theirs)]);
    assert.ok(kept(path) > 0 && kept(path) < old.length);
  });

  test('damage is refused, also if it comes after the plan', async () => {
    const { path, file, packs } = copyOf(tree);
    const plan = await maintenance.planPack(path);
    const damaged = file(`packs/${packs[0]}.pack`);
    writeFileSync(damaged, readFileSync(damaged).fill(0, 100, 120));
    const before = contentsOf(file());
    await assert.rejects(maintenance.pack(plan), { code: 'damaged', message: /Repair it first.*MD5/ });
    assert.deepEqual(contentsOf(file()), before);
    const { steps, obstacles } = await maintenance.planPack(path);
    assert.deepEqual(steps, []);
    assert.match(obstacles[0], /Repair it first.*MD5/);
  });

  test('a format without packs and a read-only place are told why', async () => {
    const knit = await brz.init('knit', '--format=knit');
    assert.match((await maintenance.planPack(knit)).obstacles[0], /has no packs/);
    const { steps, obstacles } = await maintenance.planPack(`readonly+file://${tree}`);
    assert.deepEqual(steps, []);
    assert.match(obstacles[0], /read-only/);
  });

  for (const suffix of ['pack', 'tix'])
    test(`a ${suffix} that the disk changes is not listed`, async () => {
      const { path, file } = copyOf(tree);
      const before = contentsOf(file());
      const lying = keeperWith((name, [at], proceed) => {
        if (name === 'flush' && at.endsWith(suffix)) writeFileSync(at, readFileSync(at).fill(0, 90, 100));
        return proceed();
      });
      await assert.rejects(pack(lying, path), /does not read back as it was written/);
      assert.deepEqual(contentsOf(file()), before);
    });

  test('everything is flushed before the list changes, and the list before the old packs move', async () => {
    const { path, file } = copyOf(tree);
    const steps = [];
    const watched = keeperWith((name, [from, to], proceed) => {
      const place = (at) => relative(file(), at).replace(/\/.*|\.k.*/, '') || '.';
      const step = name === 'flush' ? `flush ${place(from)}` : /^re(name|place)/.test(name) && `to ${place(to)}`;
      if (step && step !== steps.at(-1) && step !== 'flush lock') steps.push(step);
      return proceed();
    });
    await pack(watched, path);
    assert.deepEqual(steps, [
      ...['flush upload', 'to lock', 'to indices', 'to packs', 'flush indices', 'flush packs'],
      ...['flush pack-names', 'to pack-names', 'flush .', 'to lock', 'to obsolete_packs'],
    ]);
  });

  test("new files have the modes of a group's repository, and obsolete_packs loses nothing", async () => {
    const { path, file, packs } = copyOf(tree);
    execFileSync('chmod', ['-R', 'g+w,o-rwx', file()]);
    chmodSync(file(), 0o2770);
    copyFileSync(file(`packs/${packs[0]}.pack`), file('obsolete_packs/other.pack'));
    writeFileSync(file(`obsolete_packs/${packs[0]}.pack`), 'cut');
    const old = Object.values(contentsOf(file('packs')));
    await pack(keeper, path);
    const made = ['packs', 'indices'].flatMap((folder) => filesIn(path, folder).map((name) => file(folder, name)));
    assert.deepEqual(
      [...made, file('pack-names')].map((each) => statSync(each).mode & 0o777),
      Array(7).fill(0o660),
    );
    assert.ok(existsSync(file('obsolete_packs/other.pack')));
    assert.deepEqual(
      packs.toSorted().map((name) => readFileSync(file(`obsolete_packs/${name}.pack`), 'latin1')),
      old,
    );

    const bare = copyOf(tree);
    rmSync(bare.file('obsolete_packs'), { recursive: true });
    await pack(keeper, bare.path);
    assert.equal(filesIn(bare.path, 'obsolete_packs').length, 18);
  });

  const rivals = {
    'a commit': [(path) => brz.commit(path), 4],
    'brz pack': [(path) => brz.run(['pack'], path), 3],
    'an autopack': [(path) => brz.script(COMMIT, path, '8'), 11],
    'another Pack and a Clean Up': [
      async (path) => (await pack(keeper, path), maintenance.cleanUp(await maintenance.planCleanUp(path))),
      3,
    ],
    Repair: [async (path) => maintenance.repair(await maintenance.planRepair(path)), 3],
  };
  const moments = {
    'reads the old packs': (name, at) => name.startsWith('write') && at.endsWith('.cix'),
    'takes the lock': (name, at) => name === 'mkdir' && at.includes('/lock/'),
    'retires the old packs': (name, at) => name === 'rename' && at.includes('/packs/'),
  };
  for (const [rival, [act, revisions]] of Object.entries(rivals))
    test(`${rival} can come at any stage`, async () => {
      const paths = [tree];
      for (const [moment, isMoment] of Object.entries(moments)) {
        const { path } = copyOf(tree);
        let acting;
        const racing = keeperWith(async (name, [at], proceed) => {
          if (isMoment(name, at)) await (acting ??= act(path));
          return proceed();
        });
        const { report } = await pack(racing, path);
        assert.ok(acting, moment);
        assert.deepEqual([report.ok, report.revisions, filesIn(path, 'upload')], [true, revisions, []], moment);
        assert.equal(filesIn(path, 'packs').length, report.packs, moment);
        paths.push(path);
      }
      const [before, ...afters] = await recordsOf(brz, ...paths);
      for (const after of afters)
        assert.deepEqual(
          before.filter((record) => !after.includes(record)),
          [],
        );
    });

  test('it runs beside a Breezy that commits and repacks without pause', async () => {
    const { path } = copyOf(tree);
    const work = `
lockdir._DEFAULT_POLL_SECONDS = 0.02
for number in range(25):
    tree = workingtree.WorkingTree.open(sys.argv[1])
    tree.commit("more")
    if number % 8 == 7: tree.branch.repository.pack()`;
    let isWorking = true;
    const working = brz.script(work, path).finally(() => (isWorking = false));
    working.catch(() => undefined);
    while (isWorking) await pack(keeper, path).catch((error) => assert.equal(error.code, 'in-use', error.message));
    await working;
    assert.equal((await pack(keeper, path)).report.revisions, 28);
    await brz.run(['check'], path);
  });

  test('it packs over sftp, ftp and bzr://', needs('ssh'), async (t) => {
    const [sshd, served, ftp] = await Promise.all([
      startSshd(),
      startBrzServe(brz.folder, brz.env),
      startFtp({ root: brz.folder, users: { ada: 'sesame' } }),
    ]);
    const remote = new Lockkeeper({ environment: sshd.env });
    t.after(() => Promise.all([remote.close(), ...[sshd, served, ftp].map((server) => server.stop())]));
    const large = copyOf(tree).path;
    // More than one chunk of a stream.
    const grow = `
import os
tree = workingtree.WorkingTree.open(sys.argv[1])
open(tree.abspath("file0"), "wb").write(os.urandom(5_000_000))
tree.commit("large")`;
    await brz.script(grow, large);
    const paths = [];
    for (const urlOf of [
      (path) => sshd.url('sftp', path),
      (path) => served.url(relative(brz.folder, path)),
      (path) => `ftp://ada:sesame@127.0.0.1:${ftp.port}/${relative(brz.folder, path)}`,
    ]) {
      const { path } = copyOf(large);
      const { report } = await pack(remote, urlOf(path));
      assert.deepEqual([report.ok, filesIn(path, 'packs').length, filesIn(path, 'upload')], [true, 1, []]);
      paths.push(path);
    }
    const [before, ...afters] = await recordsOf(brz, large, ...paths);
    assert.deepEqual(afters, [before, before, before]);
  });
});
