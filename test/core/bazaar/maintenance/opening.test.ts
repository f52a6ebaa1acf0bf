// Check does not pass a folder that the real Breezy cannot open, and what it advises opens it again.
import assert from 'node:assert/strict';
import {
  appendFileSync,
  chmodSync,
  symlinkSync,
  copyFileSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { createBrz } from '../../../support/brz';
import { runCli } from '../../../support/cli';
import { needs } from '../../../support/programs';
import { copyOf, sharedRepository, treeWithCommits } from '../../../support/repositories';
import { startBrzServe } from '../../../support/servers/smart';

const empty = (path) => writeFileSync(path, '');
const zero = (path) => writeFileSync(path, readFileSync(path).fill(0));
const cut = (path) => truncateSync(path, readFileSync(path).length - 3);
const remove = (path) => rmSync(path);

describe('opening', needs('brz'), () => {
  const brz = createBrz();
  const keeper = new Lockkeeper({ environment: brz.env });
  const { maintenance } = keeper;
  const errorsIn = async (path) =>
    (await maintenance.check(path)).findings.filter(({ severity }) => severity === 'error');
  async function onlyError(path, code) {
    const errors = await errorsIn(path);
    assert.deepEqual(
      errors.map((error) => error.code),
      [code],
    );
    return errors[0].message;
  }
  async function colocated() {
    const { path } = copyOf(tree);
    await brz.run(['switch', '-b', 'zoë 2'], path);
    assert.deepEqual(await errorsIn(path), []);
    return path;
  }
  let tree, shared;
  before(async () => {
    [tree, shared] = await Promise.all([treeWithCommits(brz, 'tree', 2), sharedRepository(brz, 'shared')]);
  });
  after(() => keeper.close());

  for (const marker of ['.bzr/branch/format', '.bzr/checkout/format']) {
    test(`a damaged ${marker} is found, and a copy of it mends that`, async () => {
      const { path } = copyOf(tree);
      for (const damage of [empty, zero, cut, remove]) {
        damage(join(path, marker));
        await assert.rejects(brz.run(['status'], path));
        assert.match(await onlyError(path, 'format-unreadable'), /Copy the file from/);
        copyFileSync(join(tree, marker), join(path, marker));
      }
      await brz.commit(path);
      assert.deepEqual(await errorsIn(path), []);
    });
  }

  test('a neighbour that cannot be opened is damage, and does not keep Repair from the packs', async () => {
    for (const damage of [empty, zero, remove]) {
      const { path, file } = copyOf(shared);
      damage(join(path, 'behind/.bzr/branch-format'));
      assert.equal((await maintenance.check(path)).ok, false);
      assert.match(await onlyError(path, 'format-unreadable'), /behind/);
      empty(file('pack-names'));
      assert.equal((await runCli(['repair', '--yes', join(path, 'trunk')], brz)).status, 1);
      await brz.run(['log', 'trunk'], path);
    }
  });

  test('a reference to a colocated branch that is damaged, or has moved, is found', async () => {
    let path = await colocated();
    const reference = () => join(path, '.bzr/branch/location');
    const move = () => renameSync(path, (path += '-moved'));
    for (const damage of [empty, zero, cut, (file) => appendFileSync(file, '\n'), move]) {
      damage(reference());
      await assert.rejects(brz.run(['status'], path));
      writeFileSync(reference(), /\S+$/.exec(await onlyError(path, 'link-broken'))[0]);
      assert.deepEqual(await errorsIn(path), []);
    }
    await brz.commit(path);
  });

  test("a lightweight checkout's damaged reference is named, and one that was left behind is no damage", async () => {
    const { path } = copyOf(shared);
    const [outside, inside] = [`${path}-light`, join(path, 'light')];
    for (const place of [outside, inside]) await brz.run(['checkout', '--lightweight', 'behind', place], path);
    rmSync(join(path, 'behind'), { recursive: true });
    assert.deepEqual(await errorsIn(path), []);
    for (const damage of [zero, empty]) {
      for (const place of [outside, inside]) damage(join(place, '.bzr/branch/location'));
      await assert.rejects(maintenance.check(outside), /location is damaged.*Write the branch's URL/);
      await onlyError(inside, 'link-broken');
    }
  });

  test('Repair lists the colocated branches again', async () => {
    const path = await colocated();
    for (const damage of [empty, zero, cut, remove]) {
      damage(join(path, '.bzr/branch-list'));
      assert.ok((await errorsIn(path)).some(({ code }) => code === 'branch-list-unreadable'));
      assert.equal((await maintenance.repair(await maintenance.planRepair(path))).report.ok, true);
      assert.equal(readFileSync(join(path, '.bzr/branch-list'), 'utf8'), 'zoë 2\n');
    }
    assert.match(await brz.run(['branches'], path), /zoë 2/);
    zero(join(path, '.bzr/branch-list'));
    assert.equal((await maintenance.check(path, { verify: false })).ok, false);
  });

  test('what Repair keeps of a colocated branch is not taken for another', async () => {
    const path = await colocated();
    await brz.commit(path);
    empty(join(path, '.bzr/branches/zoë 2/last-revision'));
    const { report } = await maintenance.repair(await maintenance.planRepair(path));
    assert.equal(report.ok, true);
    const hold = await keeper.hold(path, { tolerateDamage: true });
    await hold.release();
    assert.doesNotMatch(hold.urls.join(), /replaced/);
  });

  test("a file or a dead link in place of a lock's folder is found, and Repair keeps the file", async () => {
    const path = await colocated();
    const locks = ['repository/lock', 'branch-lock', 'checkout/lock', 'branches/zoë 2/lock'];
    const [plain, linked] = [copyOf(tree).path, copyOf(tree).path].map((each) => join(each, '.bzr/branch/lock'));
    for (const lock of [plain, linked, ...locks.map((each) => join(path, '.bzr', each))]) {
      rmSync(lock, { recursive: true });
      if (lock === linked) symlinkSync('gone', lock);
      else writeFileSync(lock, 'mine');
    }
    assert.match(await onlyError(join(linked, '../../..'), 'folder-missing'), /leads to no folder/);
    await assert.rejects(brz.commit(join(plain, '../../..')));
    for (const [place, count] of [
      [join(plain, '../../..'), 1],
      [path, locks.length],
    ]) {
      assert.deepEqual(
        (await errorsIn(place)).map(({ code }) => code),
        Array(count).fill('folder-missing'),
      );
      const { report, done } = await maintenance.repair(await maintenance.planRepair(place));
      assert.deepEqual([report.ok, done.filter((line) => line.startsWith('Done')).length], [true, count]);
      await brz.commit(place);
    }
    assert.equal(readFileSync(join(plain, '../replaced.~1~/lock'), 'utf8'), 'mine');
  });

  test('a base is examined as deeply as its branch, with consent, and one out of reach is not called damaged', async (t) => {
    const base = copyOf(tree);
    const [middle, top] = [`${base.path}-middle`, `${base.path}-top`];
    await brz.run(['branch', '--stacked', base.path, middle]);
    await brz.commit(middle);
    await brz.run(['branch', '--stacked', middle, top]);
    const server = await startBrzServe(base.path, brz.env);
    t.after(() => server.stop());
    writeFileSync(join(middle, '.bzr/branch/branch.conf'), `stacked_on_location = ${server.url()}\n`);
    assert.deepEqual(await errorsIn(top), []);
    await assert.rejects(maintenance.check(top, { mayContact: () => false }), { code: 'consent-required' });

    const pack = base.file(`packs/${base.packs[0]}.pack`);
    const whole = readFileSync(pack);
    chmodSync(pack, 0o644);
    writeFileSync(pack, Buffer.from(whole).fill(0, 200, 210));
    assert.equal((await maintenance.check(top, { verify: false })).ok, true);
    assert.match(await onlyError(top, 'base-damaged'), /stacked on bzr:.* which is damaged/);
    assert.equal((await errorsIn(server.url()))[0].code, 'pack-checksum');
    writeFileSync(pack, whole);
    assert.deepEqual(await errorsIn(top), []);

    await server.stop();
    const { ok, verified, unexamined } = await maintenance.check(middle);
    assert.deepEqual([ok, verified, unexamined[0]], [true, false, 'the base of a stacked branch']);
  });

  test('a stacked branch whose base has moved is told to correct that, and nothing else', async () => {
    for (const [base, commits, code] of [
      [copyOf(tree).path, 0, 'tip-missing'],
      [copyOf(tree).path, 1, 'history-missing'],
      [await brz.init('unrelated'), 1, 'link-broken'],
    ]) {
      const stacked = `${base}-stacked`;
      await brz.run(['branch', '--stacked', base, stacked]);
      if (commits > 0) await brz.commit(stacked);
      assert.deepEqual(await errorsIn(stacked), []);
      renameSync(base, `${base}-moved`);
      await assert.rejects(brz.run(['status'], stacked));
      const message = await onlyError(stacked, code);
      assert.match(message, /correct stacked_on_location/);
      assert.doesNotMatch(message, /"brz/);
      writeFileSync(join(stacked, '.bzr/branch/branch.conf'), `stacked_on_location = ${base}-moved\n`);
      await brz.commit(stacked);
      assert.deepEqual(await errorsIn(stacked), []);
    }
  });
});
