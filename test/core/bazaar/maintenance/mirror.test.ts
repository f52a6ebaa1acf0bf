import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import {
  appendFileSync,
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { LocalBackend } from '../../../../src/core/transport/local';
import { heldIn, ODD, pathsIn, readByBreezy, sharedFamily, unfinishedIn } from '../../../support/backups';
import { createBrz } from '../../../support/brz';
import { interceptBackend } from '../../../support/faults';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, emptyPack, treeWithCommits } from '../../../support/repositories';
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

  test('gets only the records that it lacks, after the source was repacked', async () => {
    const { path } = copyOf(tree);
    writeFileSync(join(path, 'file0'), randomBytes(100_000));
    await brz.commit(path);
    const { to } = await mirrorOf(path);
    await brz.script(
      'tree = workingtree.WorkingTree.open(sys.argv[1]); tree.commit("x"); tree.branch.repository.pack()',
      path,
    );
    assert.ok((await mirrorOf(path)).bytes < 5000);
    const { ok, revisions, bytes } = await maintenance.check(to);
    assert.deepEqual([ok, revisions, bytes < 150_000], [true, 5, true]);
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
    await damaging(file('packs', combined), (bytes) => bytes.fill(0, 100, 110), /source is damaged/);
    await brz.run(['checkout', '--lightweight', to, `${to}-work`]);
    await brz.commit(`${to}-work`);
    await refuses(/mirror has 1 revision that the source lacks/);
  });

  test('is not changed by a source that has lost a merged revision, of which a backup warns', async () => {
    const copy = copyOf(shared);
    const { path, file, packs } = copy;
    const [trunk, side] = [join(path, 'trunk'), join(path, ODD)];
    const { to } = await mirrorOf(path);
    writeFileSync(join(side, 'file0'), 'only here');
    await brz.commit(side);
    const [lost] = readdirSync(file('packs'))
      .map((name) => name.slice(0, -5))
      .filter((name) => !packs.includes(name));
    await brz.run(['merge', side], trunk);
    await brz.run(['commit', '-m', 'merge'], trunk);
    rmSync(side, { recursive: true });
    emptyPack(copy, lost);
    await maintenance.repair(await maintenance.planRepair(path));
    const earlier = contentsOf(to);
    // As on a server, where Check is by default too quick to see it.
    for (const verify of [undefined, false])
      await assert.rejects(maintenance.backUp(path, { to, verify }), { code: 'damaged', message: /that it merged/ });
    assert.deepEqual(contentsOf(to), earlier);
    const { url } = await maintenance.backUp(path);
    assert.match((await maintenance.planRestore(url)).obstacles[0], /itself damaged: a part of the history/);
  });

  test('gets back the packs that it has lost', async () => {
    const { path } = copyOf(tree);
    const { to } = await mirrorOf(path);
    const at = (name) => join(to, '.bzr/repository', name);
    const pack = () => at(`packs/${readdirSync(at('packs'))[0]}`);
    for (const harm of [
      () => rmSync(at('packs'), { recursive: true }),
      () => writeFileSync(pack().replace(/packs(.\w+)\.pack$/, 'indices$1.rix'), ''),
      () => writeFileSync(pack(), readFileSync(pack()).fill(0, 100, 110)),
    ]) {
      harm();
      assert.match((await mirrorOf(path)).note, /missing or damaged pack/);
      assert.equal((await maintenance.check(to)).ok, true);
    }
    assert.deepEqual([(await mirrorOf(path)).note, await readByBreezy(brz, to)], [undefined, [[3]]]);
  });

  test('gets back what makes it shared, and says what an update cannot mend', async () => {
    const { path } = copyOf(shared);
    const { to } = await mirrorOf(path);
    rmSync(join(to, '.bzr/repository/shared-storage'));
    rmSync(join(path, 'team'), { recursive: true });
    writeFileSync(join(to, ODD, '.bzr/branch/last-revision'), '');
    assert.match((await mirrorOf(path)).note, /^The mirror was updated, but is damaged\. The last-revision file/);
    assert.deepEqual(await readByBreezy(brz, join(to, 'trunk')), [[2, 'v1']]);
  });

  const SECRETS = {
    '.bzr/branch/branch.conf': [
      '# old one: sesame',
      'smtp_password = """one\nsesame\nkey=sesame"""',
      "notes = '''log in with\npassword: sesame'''",
      'push_location = "sftp://ada:open sesame@example.test/x"',
      'submit_branch = sftp://ada:sesame#1@example.test/x',
      'public_branch = https://sesamesesamesesamesesame@example.test/x?token=sesame',
      'parent_location = sftp://ada:a/b sesame@example.test/x\nsmtp_server = ada:sesame@example.test:25',
      'post_commit = curl -u ada:sesame example.test',
      'Forge.API-Key = {mine}\nmine = sesame',
      'acceptable_keys = Zoë, Bo\nnickname = "a # b, c"\nemail = """two\nlines"""',
      'deploy = sesame\neditor = vi --as sesame\nsubmit_to = {deploy}',
      'upload_location = {site}/x\nsite = ftp://{domain}\ndomain = example.test',
      '[ftp://ada:sesame@example.test/]\ncolour = blue\npasswd = sesame\n',
    ].join('\n'),
    '.bzr/branch/replaced.~1~/branch.conf': 'smtp_password = sesame\n\0\0',
    '.bzr/branch/branch.conf~': 'smtp_password = sesame\n',
    '.bzr/branch/references': 'file_id: a\nbranch_location: ftp://ada:sesame@example.test/\n',
    '.bzr/branch/parent': 'ftp://ada:sesame@example.test/\n',
    '.bzr/control.conf': 'default_stack_on = ftp://ada:sesame@example.test/\n',
    '.bzr/repository/notes': 'sesame',
  };

  test('is never sent a secret, and has the other settings as Breezy read them', async () => {
    const { path } = copyOf(tree);
    writeFiles(path, SECRETS);
    const [to, keeper] = [`${path}-mirror`, new Lockkeeper({ environment: brz.env })];
    keeper.connector.register('file', () =>
      interceptBackend(new LocalBackend(), (name, _, proceed) => {
        if (name === 'flush' && existsSync(to)) assert.doesNotMatch(Object.values(contentsOf(to)).join(), /sesame/);
        return proceed();
      }),
    );
    const { note } = await keeper.maintenance.backUp(path, { to });
    assert.match(note, /left out: smtp_password, notes, .* were left out: \S+branch\.conf~, \S+replaced\.~1~, /);
    assert.doesNotMatch(Object.values(contentsOf(to)).join(), /sesame/);
    const code =
      'c = branch.Branch.open(sys.argv[1]).get_config_stack(); print(ascii([c.get(k) for k in sys.argv[2:]]))';
    const read = (place, ...keys) => brz.script(code, place, ...keys);
    const kept = ['acceptable_keys', 'nickname', 'email', 'upload_location'];
    assert.equal(await read(to, ...kept), await read(path, ...kept));
    assert.match(note, /could hide a password were left out: deploy, editor, submit_to, site, domain, colour\./);
    assert.equal(await read(to, 'push_location'), "['sftp://ada@example.test/x']\n");
  });

  test('of an earlier version loses its secrets, and keeps what is its own', async () => {
    const { path } = copyOf(shared);
    const { to } = await mirrorOf(path);
    const tail = { '.bzr/branch/branch.conf': 'sesame\nkey=sesame"""\nparent_location = ../trunk/\n' };
    writeFiles(join(path, 'trunk'), SECRETS);
    writeFiles(join(to, 'trunk'), { ...SECRETS, ...tail, '.bzr/branch/own': 'mine' });
    const { '.bzr/repository/notes': _, ...ofBranch } = SECRETS;
    for (const top of [path, to]) rmSync(join(top, 'trunk/.bzr/repository'), { recursive: true });
    writeFiles(join(to, ODD), { ...ofBranch, ...tail });
    rmSync(join(path, 'team'), { recursive: true });
    await mirrorOf(path);
    assert.doesNotMatch(Object.values(contentsOf(to)).join(), /sesame/);
    assert.equal(readFileSync(join(to, 'trunk/.bzr/branch/own'), 'utf8'), 'mine');
    assert.deepEqual(await readByBreezy(brz, join(to, 'trunk'), join(to, ODD)), [
      [2, 'v1'],
      [3, 'v1'],
    ]);
  });

  test("loses a copied setting that is not Breezy's, also from its old files", async () => {
    const { path } = copyOf(tree);
    const { to } = await mirrorOf(path);
    writeFiles(path, { '.bzr/branch/branch.conf': 'deploy = sesame\n' });
    const old = 'deploy = sesame\n[mine]\ncolour = red\n';
    writeFiles(to, { '.bzr/branch/branch.conf': old, '.bzr/branch/branch.conf.~1~': old });
    await mirrorOf(path);
    for (const name of ['branch.conf.~1~', 'branch.conf.~2~'])
      assert.equal(readFileSync(join(to, '.bzr/branch', name), 'utf8'), '[mine]\ncolour = red\n');
  });

  test('names the shelves that it leaves out, and keeps the settings that an update replaces', async () => {
    const { path } = copyOf(tree);
    writeFileSync(join(path, 'file0'), 'half done');
    await brz.run(['shelve', '--all', '-m', 'for later'], path);
    const { to, note } = await mirrorOf(path);
    assert.match(note, /are not in the mirror: shelf 1 \("for later"\)\./);
    writeFileSync(join(to, '.bzr/branch/branch.conf'), 'colour = red\n');
    assert.match((await mirrorOf(path)).note, /The old file is \S+branch\.conf\.~1~\. .*shelf 1/);
    assert.doesNotMatch((await mirrorOf(path)).note, /old file/);
    assert.equal(readFileSync(join(to, '.bzr/branch/branch.conf.~1~'), 'utf8'), 'colour = red\n');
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
