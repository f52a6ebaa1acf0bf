import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { heldIn, ODD, pathsIn, readByBreezy, sharedFamily, unfinishedIn } from '../../../support/backups';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, treeWithCommits } from '../../../support/repositories';
import { writeFiles } from '../../../support/scratch';

describe('a mirror', { ...needs('brz'), concurrency: 2 }, () => {
  const brz = createBrz();
  const { maintenance } = new Lockkeeper({ environment: brz.env });
  const mirrorOf = async (path, to = `${path}-far/away`) => ({ to, ...(await maintenance.backUp(path, { to })) });
  let tree, shared;
  before(
    async () => ([tree, shared] = await Promise.all([treeWithCommits(brz, 'tree', 3), sharedFamily(brz, 'shared')])),
  );

  test('of a shared repository has every branch, no trees and no locks, and takes commits', async () => {
    const { path } = copyOf(shared);
    chmodSync(path, 0o700);
    const { to } = await mirrorOf(path);
    const trunk = join(to, 'trunk');
    assert.deepEqual(await readByBreezy(brz, trunk, `${trunk},branch=side/one`, join(to, ODD)), [
      [2, 'v1'],
      [2, 'v1'],
      [3, 'v1'],
    ]);
    assert.deepEqual([pathsIn(to, /checkout|held|tmp|lockkeeper-backup/), statSync(to).mode & 0o777], [[], 0o700]);
    await brz.run(['check', to]);
    assert.equal(await brz.run(['log', '-v', trunk]), await brz.run(['log', '-v', join(path, 'trunk')]));
    await brz.run(['checkout', '--lightweight', trunk, `${to}-work`]);
    await brz.commit(`${to}-work`);
    assert.deepEqual(await readByBreezy(brz, trunk, join(path, 'trunk')), [
      [3, 'v1'],
      [2, 'v1'],
    ]);
  });

  test('of a branch in a shared repository, or of a lightweight checkout, has the history', async () => {
    const { path } = copyOf(shared);
    await brz.run(['checkout', '--lightweight', join(path, 'trunk'), `${path}-light`]);
    const mirrors = [await mirrorOf(join(path, ODD), `${path}-odd`), await mirrorOf(`${path}-light`)];
    assert.deepEqual(await readByBreezy(brz, ...mirrors.map(({ to }) => to)), [
      [3, 'v1'],
      [2, 'v1'],
    ]);
  });

  test('keeps the meaning of locations, is not bound, and has no passwords', async () => {
    const stacked = `${tree}-stacked`;
    await brz.run(['branch', '--stacked', tree, stacked]);
    writeFileSync(
      join(stacked, '.bzr/branch/branch.conf'),
      'stacked_on_location = ../tree\r\nparent_location = ../tree/\r\nbound = True\r\nbound_location = ../tree\r\n',
    );
    appendFileSync(
      join(stacked, '.bzr/branch/branch.conf'),
      'push_location = sftp://ada:sesame@example.test/x\nsmtp_password = sesame\n',
    );
    const { to, note } = await mirrorOf(stacked);
    assert.match(note, /is stacked on .* is bound\. .* Passwords /);
    assert.doesNotMatch(Object.values(contentsOf(to)).join(), /sesame/);
    const code = 'b = branch.Branch.open(sys.argv[1]); print(b.get_parent(), b.get_bound_location())';
    assert.equal(await brz.script(code, to), `file://${tree} None\n`);
    assert.deepEqual(await readByBreezy(brz, to), [[3]]);
  });

  test("whose default branch refers to a colocated one refers to the mirror's own", async () => {
    const { path } = copyOf(tree);
    await brz.run(['switch', '-b', 'feature'], path);
    const { to } = await mirrorOf(path);
    assert.equal(
      await brz.script('print(branch.Branch.open(sys.argv[1]).user_url)', to),
      `file://${to}/,branch=feature\n`,
    );
  });

  test('is refused where something else is, or in the source', async () => {
    const [{ path }, other] = [copyOf(tree), copyOf(tree).path];
    const { to: anothers } = await mirrorOf(other);
    writeFiles(`${path}-full`, { 'deep/letter': 'Dear Bo' });
    symlinkSync(path, `${path}-link`);
    const everything = () => [path, other, anothers, `${path}-full`].map(contentsOf);
    const earlier = everything();
    const places = [path, `${path}/.bzr/x`, `${path}/new`, `${path}-link/new`, other, `${other}/.bzr/x`, anothers];
    for (const to of [...places, `${path}-full`, `${path}-full/deep/letter`])
      await assert.rejects(maintenance.backUp(path, { to }), /so nothing was copied/, to);
    assert.deepEqual([everything(), existsSync(`${path}/new`)], [earlier, false]);
  });

  test('is updated with new packs, tips and branches, and keeps its own tags', async () => {
    const { path } = copyOf(shared);
    const { to, bytes } = await mirrorOf(path);
    assert.ok((await mirrorOf(path)).bytes < bytes / 2);
    await Promise.all([brz.run(['tag', '-d', join(to, 'trunk'), 'own']), brz.commit(join(path, 'trunk'))]);
    await Promise.all([brz.run(['branch', 'trunk', 'later'], path), brz.run(['uncommit', '--force'], join(path, ODD))]);
    await brz.run(['pack', path]);
    assert.match((await mirrorOf(path)).note, /followed the source away from \S+, which is still in its repository/);
    assert.deepEqual(await readByBreezy(brz, ...['trunk', 'later', ODD].map((name) => join(to, name))), [
      [3, 'own', 'v1'],
      [3, 'v1'],
      [2, 'v1'],
    ]);
    assert.deepEqual([heldIn(to), unfinishedIn(to), (await maintenance.check(to)).revisions], [[], [], 4]);
    await brz.run(['check', to]);
  });

  test('is not updated where that would lose its history, or bring damage in', async () => {
    const { path, file, packs } = copyOf(tree);
    const { to } = await mirrorOf(path);
    const refuses = async (pattern) => {
      const earlier = contentsOf(to);
      await assert.rejects(mirrorOf(path), pattern);
      assert.deepEqual(contentsOf(to), earlier);
    };
    const damaging = async (place, damage, pattern) => {
      const sound = readFileSync(place);
      writeFileSync(place, damage(Buffer.from(sound)));
      await refuses(pattern);
      writeFileSync(place, sound);
    };
    await damaging(
      join(path, '.bzr/branch/last-revision'),
      (bytes) => bytes.fill(0),
      /branch of the source is damaged/,
    );
    await brz.run(['tag', 'v1'], path);
    for (const name of ['branch-format', 'branch/format', 'branch/tags'])
      for (const damage of [(bytes) => bytes.subarray(0, 9), (bytes) => bytes.fill(0)])
        await damaging(join(path, '.bzr', name), damage, /source is damaged/);
    await damaging(file('pack-names'), () => '', /list of packs is damaged/);
    await brz.run(['pack', path]);
    const [combined] = pathsIn(file('packs'), /pack$/);
    assert.ok(!packs.includes(combined));
    await damaging(file('packs', combined), (bytes) => bytes.fill(0, 100, 110), /source has damaged packs/);
    await brz.run(['checkout', '--lightweight', to, `${to}-work`]);
    await brz.commit(`${to}-work`);
    await refuses(/mirror has 1 revision that the source lacks/);
  });

  test('keeps its links to other branches when those of the source are emptied', async () => {
    const [colocated, stacked] = [copyOf(tree).path, `${tree}-on-top`];
    await brz.run(['switch', '-b', 'feature'], colocated);
    await brz.run(['branch', '--stacked', tree, stacked]);
    await brz.commit(stacked);
    for (const [path, name, revisions] of [
      [colocated, 'location', 3],
      [stacked, 'branch.conf', 4],
    ]) {
      const { to } = await mirrorOf(path);
      writeFileSync(join(path, '.bzr/branch', name), '');
      await assert.rejects(mirrorOf(path), /source is damaged/);
      assert.deepEqual(await readByBreezy(brz, to), [[revisions]]);
    }
  });
});
