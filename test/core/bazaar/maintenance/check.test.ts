import assert from 'node:assert/strict';
import {
  cpSync,
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join, relative } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper, LockkeeperError } from '../../../../src/core';
import { mergePackNames, PackCollection } from '../../../../src/core/bazaar/packs/collection';
import { packFormatOf } from '../../../../src/core/bazaar/packs/layout';
import { LocalBackend } from '../../../../src/core/transport/local';
import { createBrz } from '../../../support/brz';
import { runCli } from '../../../support/cli';
import { interceptBackend } from '../../../support/faults';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, treeWithCommits } from '../../../support/repositories';
import { writeFiles } from '../../../support/scratch';
import { startApache } from '../../../support/servers/apache';
import { startFtp } from '../../../support/servers/ftp';
import { startBrzServe } from '../../../support/servers/smart';
import { startSshd } from '../../../support/servers/sshd';

test('the merge keeps what others added, and what either side removed stays removed', () => {
  const names = (...list) => new Map(list.map((name) => [name, [1]]));
  assert.deepEqual(
    [...mergePackNames(names('a', 'b', 'c'), names('a', 'b', 'ours'), names('a', 'c', 'theirs')).keys()],
    ['a', 'theirs', 'ours'],
  );
});

describe('with real Breezy', { ...needs('brz'), concurrency: 2 }, () => {
  const brz = createBrz();
  const keeper = new Lockkeeper({ environment: brz.env });
  const { maintenance } = keeper;
  const codes = ({ findings }) => findings.map(({ code }) => code);
  const run = async (...steps) => {
    for (const step of steps) await brz.run(step.split(' '));
  };
  let tree;
  before(async () => (tree = await treeWithCommits(brz, 'tree', 3)));

  test('a sound repository is counted, and what was not examined is said', async () => {
    const report = await maintenance.check(join(tree, 'file0'));
    const bytes = ['packs', 'indices']
      .flatMap((folder) => Object.values(contentsOf(join(tree, '.bzr/repository', folder))))
      .join('').length;
    assert.deepEqual(
      [report.ok, report.packs, report.revisions, report.bytes, codes(report)],
      [true, 3, 3, bytes, ['not-examined']],
    );
    assert.deepEqual(report.unexamined, ['the records inside the packs']);
    assert.doesNotMatch(report.findings[0].message, /not examined/i);
    const knit = await maintenance.check(await brz.init('knit', '--format=knit'));
    assert.deepEqual([knit.checked, knit.packs, codes(knit)], [false, null, ['not-checked']]);
  });

  test('tips are sought for checkouts, stacked branches and every branch of a shared repository', async () => {
    await run(
      'init-shared-repo --no-trees shared',
      'branch tree shared/one',
      'branch tree shared/two',
      'branch --stacked shared/one stacked',
      'checkout --lightweight shared/one light',
    );
    const check = (name) => maintenance.check(join(brz.folder, name));
    assert.deepEqual(
      (await Promise.all(['stacked', 'light'].map(check))).map(({ ok, revisions }) => [ok, revisions]),
      [
        [true, 0],
        [true, 3],
      ],
    );
    for (const name of ['shared/two', 'stacked'])
      writeFileSync(join(brz.folder, name, '.bzr/branch/last-revision'), '4 lost\n');
    assert.deepEqual(
      (await Promise.all(['shared/one', 'shared', 'stacked'].map(check))).map(({ ok }) => ok),
      [true, false, false],
    );
    assert.match((await maintenance.planCleanUp(join(brz.folder, 'shared/one'))).obstacles[0], /damaged/);
  });

  test('zeros in any index are damage, and zeros past its header, or in a pack, keep the obsolete packs', async () => {
    const { path } = copyOf(tree);
    await brz.run(['pack'], path);
    for (const suffix of ['rix', 'iix', 'tix', 'six', 'cix']) {
      const { path: copy, file, packs } = copyOf(path);
      const index = file(`indices/${packs[0]}.${suffix}`);
      const whole = readFileSync(index);
      writeFileSync(index, Buffer.alloc(whole.length));
      const report = await maintenance.check(copy);
      assert.deepEqual([report.ok, codes(report)[0]], [false, 'index-unreadable'], suffix);
      // No commit here is signed, so that index is only a header.
      if (suffix === 'six') continue;
      writeFileSync(index, whole.fill(0, whole.length - 20));
      assert.deepEqual((await maintenance.planCleanUp(copy)).steps, [], suffix);
    }
    const { path: copy, file, packs } = copyOf(path);
    writeFileSync(file(`packs/${packs[0]}.pack`), readFileSync(file(`packs/${packs[0]}.pack`)).fill(0, 100, 110));
    assert.match((await maintenance.planCleanUp(copy)).obstacles[0], /damaged inside/);
    assert.match((await maintenance.planCleanUp(path)).steps[0], /^Delete the obsolete packs/);
  });

  test('close forgets the plans that were made', async () => {
    const { path, file, packs } = copyOf(tree);
    cpSync(file(`packs/${packs[0]}.pack`), file(`obsolete_packs/${packs[0]}.pack`));
    const keeper = new Lockkeeper({ environment: brz.env });
    const plan = await keeper.maintenance.planCleanUp(path);
    await keeper.close();
    await assert.rejects(keeper.maintenance.cleanUp(plan), { code: 'in-use' });
    const { done } = await keeper.maintenance.cleanUp(await keeper.maintenance.planCleanUp(path));
    assert.match(done[0], /^Deleted the obsolete packs/);
  });

  test('a repack during the check causes a reload, not an alarm', async () => {
    for (const trigger of ['stat', 'readRanges']) {
      const { path } = copyOf(tree);
      const racing = new Lockkeeper({ environment: brz.env });
      let repacking;
      racing.connector.register('file', () =>
        interceptBackend(new LocalBackend(), async (name, [file], proceed) => {
          if (name === trigger && file.endsWith('.rix')) await (repacking ??= brz.run(['pack'], path));
          return proceed();
        }),
      );
      const { ok, packs, revisions } = await racing.maintenance.check(path);
      assert.deepEqual([ok, packs, revisions], [true, 1, 3]);
    }
  });

  test('commits that race our rewrites of pack-names lose no pack', async () => {
    const { path, packs } = copyOf(tree);
    const files = await keeper.connector.open(join(path, '.bzr/repository'));
    const lock = await keeper.scanner.providerOf('bazaar').lockDirectory(files.clone('lock'));
    const collection = await PackCollection.load(files, packFormatOf('repository format 2a'));
    await brz.commit(path);
    await collection.save(lock);
    assert.deepEqual([collection.names.size, packs.every((name) => collection.names.has(name))], [4, true]);

    let committing = true;
    const commit =
      'lockdir._DEFAULT_POLL_SECONDS = 0.005\nfor number in range(12): workingtree.WorkingTree.open(sys.argv[1]).commit("race")';
    const commits = brz.script(commit, path).finally(() => (committing = false));
    while (committing) await collection.save(lock).then(() => new Promise((resolve) => setTimeout(resolve, 3)));
    await commits;
    assert.deepEqual((({ ok, revisions }) => [ok, revisions])(await maintenance.check(path)), [true, 16]);
    await brz.run(['check'], path);
  });

  test('packing is due when Breezy would pack', async () => {
    const { path } = copyOf(tree);
    await brz.script(
      'from breezy.bzr import pack_repo\npack_repo.RepositoryPackCollection.autopack = lambda self: None\nfor number in range(7): workingtree.WorkingTree.open(sys.argv[1]).commit("x")',
      path,
    );
    assert.match(
      (await maintenance.check(path)).findings[0].message,
      /10 packs hold 10 revisions, which need at most 1\. The next commit/,
    );
  });

  test('leftovers are no damage, and Clean Up removes only the old ones that it showed', async () => {
    const { path, file } = copyOf(tree);
    await brz.run(['pack'], path);
    const old = ['repository/upload/old.pack', 'branch/lock/old.tmp', 'repository/packs/unlisted.pack'];
    const recent = ['repository/upload/new.pack', 'branch/lock/new.tmp'];
    writeFiles(
      join(path, '.bzr'),
      Object.fromEntries([...old, ...recent].map((name) => [name.replace('.tmp', '.tmp/info'), 'nonce: x\n'])),
    );
    for (const name of old) utimesSync(join(path, '.bzr', name), 1e9, 1e9);
    const report = await maintenance.check(path);
    assert.deepEqual(
      [report.ok, codes(report)],
      [true, ['unlisted-packs', 'uploads', 'obsolete-packs', 'lock-litter', 'not-examined']],
    );
    assert.match(report.findings[1].message, /2 files, 18 B, \d+s to \d+d \d+h old/);

    const plan = await maintenance.planCleanUp(path);
    writeFileSync(file('obsolete_packs/later.pack'), '');
    await maintenance.cleanUp(plan);
    assert.deepEqual(
      [...old, ...recent].map((name) => existsSync(join(path, '.bzr', name))),
      [false, false, true, true, true],
    );
    assert.deepEqual(readdirSync(file('obsolete_packs')), ['later.pack']);
    await brz.run(['check'], path);
  });

  test('a backup is made under the locks, has none of them, and works', async () => {
    const { path, file } = copyOf(tree);
    writeFileSync(file('large'), Buffer.alloc(9_000_000, 'abcdefg'));
    writeFiles(path, { 'backup.bzr.~1~/': '' });
    const held = new Set();
    const { url } = await maintenance.backUp(path, { onProgress: () => held.add(existsSync(file('lock/held'))) });
    assert.deepEqual([url, [...held]], [`file://${path}/backup.bzr.~2~`, [true]]);
    assert.deepEqual(contentsOf(join(path, 'backup.bzr.~2~')), contentsOf(join(path, '.bzr')));
    const { files, bytes } = await maintenance.backUp(path);
    const originals = Object.values(contentsOf(join(path, '.bzr')));
    assert.deepEqual([files, bytes], [originals.length, originals.join('').length]);
    rmSync(join(path, '.bzr'), { recursive: true });
    renameSync(join(path, 'backup.bzr.~2~'), join(path, '.bzr'));
    await brz.commit(path);
  });

  test('a backup that an outage stops says so, and leaves a way to release its locks', async () => {
    const { path, file } = copyOf(tree);
    const failing = new Lockkeeper({ environment: brz.env });
    let isDown = false;
    failing.connector.register('file', () =>
      interceptBackend(new LocalBackend(), (_name, _args, proceed) =>
        isDown ? Promise.reject(new LockkeeperError('unreachable', 'It is down.')) : proceed(),
      ),
    );
    const error = await failing.maintenance.backUp(path, { onProgress: () => (isDown = true) }).catch((each) => each);
    assert.match(error.message, /^The backup was not finished\. It is down\. Delete the unfinished \S+\.tmp/);
    assert.deepEqual([error.message.match(/It is down/g).length, error.hold.held().length], [1, 3]);
    isDown = false;
    await error.hold.release();
    assert.deepEqual([error.hold.held(), existsSync(file('lock/held'))], [[], false]);
  });

  test('the command line checks and repairs, and changes nothing without --yes', async () => {
    const { path, file } = copyOf(tree);
    writeFileSync(file('pack-names'), '');
    const checked = await runCli(['check', '--json', path], brz);
    assert.deepEqual(
      [checked.status, JSON.parse(checked.stdout).ok, JSON.parse(checked.stdout).findings[0].repairable],
      [1, false, true],
    );
    const statuses = [];
    for (const words of [
      'repair',
      'clean-up --yes',
      'check',
      'repair --yes',
      'repair',
      'check',
      'clean-up --yes',
      'back-up',
    ])
      statuses.push((await runCli([...words.split(' '), path], brz)).status);
    assert.deepEqual(statuses, [1, 1, 1, 0, 0, 0, 0, 0]);
    assert.equal(JSON.parse((await runCli(['check', '--json', brz.home], brz)).stdout).ok, false);
  });

  test('it checks and repairs on every transport', needs('ssh', 'apache2'), async (t) => {
    const [sshd, served, ftp] = await Promise.all([
      startSshd(),
      startBrzServe(brz.folder, brz.env),
      startFtp({ root: brz.folder, users: { ada: 'sesame' } }),
    ]);
    const remote = new Lockkeeper({ environment: sshd.env });
    t.after(() => Promise.all([remote.close(), ...[sshd, served, ftp].map((server) => server.stop())]));
    const urls = [
      (path) => sshd.url('sftp', path),
      (path) => served.url(relative(brz.folder, path)),
      (path) => `ftp://ada:sesame@127.0.0.1:${ftp.port}/${relative(brz.folder, path)}`,
    ];
    for (const urlOf of urls) {
      const { path, file, packs } = copyOf(tree);
      writeFileSync(file('pack-names'), '');
      renameSync(file(`packs/${packs[0]}.pack`), file(`obsolete_packs/${packs[0]}.pack`));
      const { report } = await remote.maintenance.repair(await remote.maintenance.planRepair(urlOf(path)));
      assert.deepEqual([report.ok, report.revisions], [true, 3]);
      await remote.maintenance.backUp(urlOf(path));
      assert.deepEqual(contentsOf(join(path, 'backup.bzr.~1~')), contentsOf(join(path, '.bzr')));
    }

    chmodSync(brz.folder, 0o755);
    const apache = await startApache({ root: tree });
    t.after(apache.stop);
    const { ok, revisions } = await remote.maintenance.check(`http://127.0.0.1:${apache.port}/`);
    assert.deepEqual([ok, revisions], [true, 3]);
  });
});
