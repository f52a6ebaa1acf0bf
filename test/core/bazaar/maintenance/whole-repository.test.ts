// Repair and Clean Up answer for every revision in the repository, whoever names it.
import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { promisify } from 'node:util';
import { Lockkeeper, LockkeeperError } from '../../../../src/core';
import { formatNameIndex, parseIndex } from '../../../../src/core/bazaar/indices';
import { LocalBackend } from '../../../../src/core/transport/local';
import { createBrz, plantLock } from '../../../support/brz';
import { cliPath, runCli, startCliOnTerminal } from '../../../support/cli';
import { interceptBackend } from '../../../support/faults';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, emptyPack, sharedRepository, treeWithCommits } from '../../../support/repositories';
import { startSshd } from '../../../support/servers/sshd';

const COUNT = 'print(len(repository.Repository.open(sys.argv[1]).all_revision_ids()))';

describe('with real Breezy', { ...needs('brz'), concurrency: 2 }, () => {
  const brz = createBrz();
  const { maintenance } = new Lockkeeper({ environment: brz.env });
  const repair = async (path) => (await maintenance.repair(await maintenance.planRepair(path))).report;
  const codes = ({ findings }) => findings.map(({ code }) => code);
  const through = (around) => {
    const keeper = new Lockkeeper({ environment: brz.env });
    keeper.connector.register('file', () => interceptBackend(new LocalBackend(), around));
    return keeper.maintenance;
  };
  /** Just after the autopack of its tenth revision. */
  let packed, tree;
  before(async () => {
    [packed, tree] = await Promise.all([sharedRepository(brz, 'packed', '2a', 5), treeWithCommits(brz, 'tree', 3)]);
  });

  /** A tree whose newest pack is whole but unlisted, and that no branch needs. */
  async function withUnlistedPack() {
    const copy = copyOf(tree);
    await brz.run(['uncommit', '--force'], copy.path);
    const { format, entries } = parseIndex(readFileSync(copy.file('pack-names')), 'pack-names');
    const others = entries.map(({ key: [key], value }) => ({ key, value })).filter(({ key }) => key !== copy.packs[2]);
    writeFileSync(copy.file('pack-names'), formatNameIndex(format, others));
    return copy;
  }

  for (const start of ['', 'behind', 'checkout']) {
    test(`started at "${start}", Repair brings back the revisions of every branch, and of a deleted one`, async () => {
      const copy = copyOf(packed);
      await brz.run(['checkout', '--lightweight', 'behind', `${copy.path}-checkout`], copy.path);
      emptyPack(copy, copy.packs[0]);
      writeFileSync(copy.file('pack-names'), '');
      const place = start === 'checkout' ? `${copy.path}-checkout` : join(copy.path, start);
      assert.equal((await runCli(['repair', '--yes', place], brz)).status, 0);
      await runCli(['clean-up', '--yes', place], brz);
      assert.deepEqual([await brz.script(COUNT, copy.path), readdirSync(copy.file('obsolete_packs'))], ['10\n', []]);
    });
  }

  test('Repair fails while a neighbour is damaged, or could not be read', async () => {
    const { path } = copyOf(packed);
    writeFileSync(join(path, 'behind/.bzr/branch/last-revision'), '');
    assert.equal((await runCli(['repair', '--yes', join(path, 'trunk')], brz)).status, 1);

    const other = copyOf(packed);
    writeFileSync(other.file('pack-names'), '');
    const barred = through((name, [file], proceed) =>
      file.includes('/feature') ? Promise.reject(new LockkeeperError('permission-denied', 'No.')) : proceed(),
    );
    const { report, unexamined } = await barred.repair(await barred.planRepair(join(other.path, 'trunk')));
    assert.deepEqual([report.revisions, unexamined], [10, ['Some branches were not examined: No.']]);
  });

  test("an older revision that shared records with a neighbour's lost pack is damage, also after Repair", async () => {
    const { path, file } = copyOf(packed);
    const [lost, kept] = ['lost', 'kept'].map((name) => join(path, name));
    const rename = async (place) => {
      await brz.run(['branch', 'trunk', place], path);
      await brz.run(['checkout'], place);
      await brz.run(['mv', readdirSync(place).sort()[1], 'renamed'], place);
      await brz.run(['commit', '-m', 'the same change'], place);
    };
    const earlier = readdirSync(file('packs'));
    await rename(lost);
    const pack = readdirSync(file('packs')).find((name) => !earlier.includes(name));
    await rename(kept);
    await brz.run(['mv', 'renamed', 'again'], kept);
    await brz.run(['commit', '-m', 'a tip that has all its files'], kept);
    rmSync(lost, { recursive: true });
    writeFileSync(file('packs', pack), '');

    const { ok, findings } = await repair(path);
    await assert.rejects(brz.run(['branch', kept, `${path}-out`]));
    assert.deepEqual([ok, findings[0].code], [false, 'history-missing']);
    assert.match(findings[0].message, /files of an older revision of \S+kept /);
    const [{ branch, candidates }] = (await maintenance.planRepair(path)).choices;
    await maintenance.repair(await maintenance.planRepair(path, { tips: { [branch]: candidates[0].revision } }));
    await brz.run(['branch', kept, `${path}-below`]);
  });

  test('a revision that only obsolete_packs has is damage, and is kept until Repair lists it', async () => {
    const { path, file, packs } = await withUnlistedPack();
    for (const folder of ['packs', 'indices'])
      for (const name of readdirSync(file(folder)))
        if (name.startsWith(packs[2])) renameSync(file(folder, name), file('obsolete_packs', name));
    const { ok, findings } = await maintenance.check(path);
    assert.deepEqual([ok, findings[0].code], [false, 'unlisted-history']);
    assert.deepEqual((await maintenance.planCleanUp(path)).steps, []);
    assert.deepEqual([(await repair(path)).ok, await brz.script(COUNT, path)], [true, '3\n']);
  });

  test("an interrupted commit's pack is listed, but not while its branch is locked", async () => {
    const { path } = await withUnlistedPack();
    const report = await maintenance.check(path);
    assert.deepEqual([report.ok, codes(report)[0]], [true, 'unlisted-history']);
    const locked = copyOf(path).path;
    plantLock(join(locked, '.bzr/branch/lock'));
    await assert.rejects(repair(locked), /may be committing/);
    assert.equal((await repair(path)).revisions, 3);
  });

  test('the only pack stays in use if Breezy can still read a part of it', async () => {
    const { path, file, packs } = copyOf(packed);
    await maintenance.cleanUp(await maintenance.planCleanUp(path));
    const pack = file(`packs/${packs[0]}.pack`);
    writeFileSync(pack, readFileSync(pack).fill(0, 200, 210));
    const { steps, obstacles } = await maintenance.planRepair(path);
    assert.deepEqual([steps, /Breezy would show less/.test(obstacles[0])], [[], true]);
  });

  test('Clean Up keeps an obsolete pack whose keys cannot be read, and deletes the others', async () => {
    const { path, file } = copyOf(packed);
    const [unknown] = readdirSync(file('obsolete_packs')).filter((name) => name.endsWith('.tix'));
    writeFileSync(file('obsolete_packs', unknown), '');
    const plan = await maintenance.planCleanUp(path);
    assert.match(plan.obstacles[0], /^Keep some obsolete packs.*\(6 files/);
    await maintenance.cleanUp(plan);
    assert.deepEqual(
      new Set(readdirSync(file('obsolete_packs')).map((name) => name.slice(0, 32))),
      new Set([unknown.slice(0, 32)]),
    );
  });

  test('a repack at any stage of Clean Up is no damage and no missing file', async () => {
    for (const trigger of [/indices\/.*\.tix$/, /\/packs\/.*\.pack$/, /obsolete_packs\/.*\.cix$/]) {
      const { path } = copyOf(tree);
      await brz.run(['pack'], path);
      await brz.commit(path);
      let repacking;
      const racing = through(async (name, [file], proceed) => {
        if (name === 'readRanges' && trigger.test(file)) await (repacking ??= brz.run(['pack'], path));
        return proceed();
      });
      const plan = await racing.planCleanUp(path);
      const { report } = await racing.cleanUp(plan);
      assert.deepEqual([!!repacking, plan.obstacles.filter((line) => /damaged/.test(line))], [true, []]);
      assert.deepEqual([report.ok, report.revisions], [true, 4]);
    }
  });

  const mayMount = spawnSync('unshare', ['-rm', 'true']).status === 0 || process.env.CI === 'true';
  test(
    'Clean Up frees a disk that has no room for a lock',
    { skip: !mayMount && 'needs a mount namespace' },
    async () => {
      const disk = join(brz.folder, 'disk');
      mkdirSync(disk);
      const script = `mount -t tmpfs -o size=2m tmpfs "$1" && cp -a "$2" "$1/r" && { cat /dev/zero >"$1/fill"; "$3" "$4" clean-up --yes "$1/r"; } && ls "$1/r/.bzr/repository/obsolete_packs" "$1/r/.bzr/repository/lock" | grep -c '\\.[a-z]*$' || true`;
      const words = ['-rm', 'sh', '-c', script, 'sh', disk, packed, process.execPath, cliPath];
      const { stdout, stderr } = await promisify(execFile)('unshare', words, { env: brz.env });
      assert.match(stderr, /No space left/);
      assert.match(stdout, /Deleted the obsolete packs \(60 files.*\n0\n$/);
    },
  );

  test('Check shows its progress on a terminal only', needs('python3'), async () => {
    assert.match(
      (await startCliOnTerminal(['check', packed], brz).result).stdout,
      /Verifying the packs: \S+ kB of \S+ kB/,
    );
    assert.equal((await runCli(['check', packed], brz)).stderr, '');
  });

  test('on a server, Check verifies on request, and Repair and Clean Up always do', needs('ssh'), async (t) => {
    const sshd = await startSshd();
    const remote = new Lockkeeper({ environment: sshd.env });
    t.after(() => Promise.all([remote.close(), sshd.stop()]));
    const { path, file, packs } = copyOf(packed);
    const pack = file(`packs/${packs[0]}.pack`);
    chmodSync(pack, 0o644);
    writeFileSync(pack, readFileSync(pack).fill(0, 200, 210));
    const [url, before] = [sshd.url('sftp', path), contentsOf(file('obsolete_packs'))];

    const quick = await remote.maintenance.check(url);
    assert.deepEqual([quick.ok, quick.verified], [true, false]);
    assert.match((await runCli(['check', url], sshd)).stdout, /^No damage found .* Not examined: the packs' contents/);
    const verified = await runCli(['check', '--json', '--verify', url], sshd);
    assert.deepEqual([verified.status, codes(JSON.parse(verified.stdout))[0]], [1, 'pack-checksum']);
    await remote.maintenance.cleanUp(await remote.maintenance.planCleanUp(url));
    assert.deepEqual(contentsOf(file('obsolete_packs')), before);
    // What verifying has found is not cleared by a quick check, nor by a restart.
    assert.equal(codes(await remote.maintenance.check(url))[0], 'pack-checksum');
    assert.equal(codes(await remote.maintenance.check(url, { verify: false }))[0], 'damage-uncleared');
    const restarted = new Lockkeeper({ environment: sshd.env });
    t.after(() => restarted.close());
    remote.maintenance.damage.onDidChange((sightings) => restarted.maintenance.damage.restore(sightings));
    await remote.maintenance.check(url, { verify: true });
    assert.match((await restarted.maintenance.planPack(url)).obstacles.join(), /is damaged/);
    const { report } = await remote.maintenance.repair(await remote.maintenance.planRepair(url));
    assert.deepEqual([report.ok, report.revisions, existsSync(pack)], [true, 10, false]);
    const afterwards = await remote.maintenance.check(url);
    assert.deepEqual([report.verified, afterwards.ok, afterwards.verified], [true, true, false]);
  });
});
