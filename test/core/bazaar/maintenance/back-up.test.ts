import assert from 'node:assert/strict';
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { LocalBackend } from '../../../../src/core/transport/local';
import { heldIn, ODD, readByBreezy, sharedFamily, stateOf, unfinishedIn } from '../../../support/backups';
import { createBrz, plantLock } from '../../../support/brz';
import { interceptBackend } from '../../../support/faults';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, emptyPack, treeWithCommits } from '../../../support/repositories';
import { writeFiles } from '../../../support/scratch';

describe('Back Up', { ...needs('brz'), concurrency: 2 }, () => {
  const brz = createBrz();
  const { maintenance } = new Lockkeeper({ environment: brz.env });
  const first = (path) => join(path, 'backup.bzr.~1~');
  const watched = (around) => {
    const keeper = new Lockkeeper({ environment: brz.env });
    keeper.connector.register('file', () => interceptBackend(new LocalBackend(), around));
    return keeper.maintenance;
  };
  let tree, shared;
  before(
    async () => ([tree, shared] = await Promise.all([treeWithCommits(brz, 'tree', 3), sharedFamily(brz, 'shared')])),
  );

  test('no file that is zeroed or emptied prevents it, and what Repair may need is kept', async () => {
    for (const name of Object.keys(contentsOf(join(tree, '.bzr'))).filter((path) => !/\.[ics]ix$/.test(path)))
      for (const content of ['', Buffer.alloc(60)]) {
        const { path } = copyOf(tree);
        writeFiles(path, { '.bzr/repository/upload/a.pack': 'a', '.bzr/repository/obsolete_packs/b.pack': 'b' });
        writeFileSync(join(path, '.bzr', name), content);
        await maintenance.backUp(path);
        assert.deepEqual([contentsOf(first(path)), heldIn(path)], [contentsOf(join(path, '.bzr')), []], name);
      }
  });

  test('a backup or a first mirror of a damaged source says so first', async () => {
    const harms = [
      (copy) => emptyPack(copy, copy.packs[0]),
      ({ file, packs }) =>
        writeFileSync(file(`packs/${packs[0]}.pack`), readFileSync(file(`packs/${packs[0]}.pack`)).fill(0, 100, 110)),
      ({ path }) => writeFileSync(join(path, '.bzr/branch-format'), ''),
      ({ path }) => writeFileSync(join(path, '.bzr/branch/branch.conf'), Buffer.alloc(9)),
    ];
    for (const harm of harms) {
      const copy = copyOf(tree);
      harm(copy);
      for (const to of [undefined, `${copy.path}-mirror`])
        assert.match((await maintenance.backUp(copy.path, { to })).note, /^The source is damaged/);
    }
  });

  test("a dead holder's lock, or an empty one, is neither broken nor copied; any other refuses", async () => {
    const { path, file } = copyOf(tree);
    const holder = await brz.hold('tree', path);
    await assert.rejects(maintenance.backUp(path), { code: 'lock-contention' });
    await holder.kill();
    const held = heldIn(path);
    assert.match((await maintenance.backUp(path)).note, /is held by a process that is gone, and was left as it is/);
    assert.deepEqual([held.length, heldIn(path), stateOf(first(path))], [2, held, stateOf(join(path, '.bzr'))]);

    const crashed = copyOf(tree);
    plantLock(crashed.file('lock'), Buffer.alloc(40));
    assert.match((await maintenance.backUp(crashed.path)).note, /does not say who holds it/);
    assert.ok(existsSync(crashed.file('lock/held/info')) && !existsSync(file('lock/held')));
  });

  test('it names what else to back up', async () => {
    const [stacked, light, family] = [`${tree}-stacked`, `${tree}-light`, copyOf(shared).path];
    await Promise.all([
      brz.run(['branch', '--stacked', tree, stacked]),
      brz.run(['checkout', '--lightweight', tree, light]),
      brz.run(['branch', '--stacked', tree, join(family, 'leaning')]),
    ]);
    const noteOf = async (path) => (await maintenance.backUp(path)).note;
    assert.ok((await noteOf(stacked)).includes(`is stacked on ${tree},`));
    assert.ok((await noteOf(light)).includes(`is a lightweight checkout of ${tree},`));
    assert.ok((await noteOf(join(family, ODD))).includes(`another repository, ${family},`));
    assert.match(await noteOf(family), /leaning/);
    assert.equal(await noteOf(copyOf(shared).path), undefined);
  });

  test('a source that cannot be held is copied whole while Breezy commits and repacks', async () => {
    const { path } = copyOf(tree);
    let interference;
    const racing = watched(async (name, [file], proceed) => {
      if (name === 'get' && file.startsWith(`${path}/.bzr/repository/indices/`))
        await (interference ??= brz.commit(path).then(() => brz.run(['pack', '--clean-obsolete-packs', path])));
      return proceed();
    });
    const { note } = await racing.backUp(`readonly+file://${path}`, { to: `${path}-mirror` });
    assert.match(note, /read-only\. So writers could not all be kept out/);
    assert.deepEqual([!!interference, await readByBreezy(brz, `${path}-mirror`)], [true, [[3]]]);
    await assert.rejects(maintenance.backUp(`readonly+file://${path}`), /Back it up to another place\.$/);
  });

  test('everything is flushed before the copy is named, and modes are kept', async () => {
    const { path, file } = copyOf(shared);
    chmodSync(join(path, 'trunk'), 0o700);
    chmodSync(file('pack-names'), 0o640);
    const [unflushed, atRename] = [new Set(), []];
    await watched((name, [place, to], proceed) => {
      if (/^(write|mkdir)/.test(name) && place.includes('.tmp~')) unflushed.add(place);
      if (name === 'flush') unflushed.delete(place);
      if (name === 'rename' && to === first(path)) atRename.push([...unflushed]);
      return proceed();
    }).backUp(path);
    const modes = ['repository/pack-names', 'lockkeeper-backup/1'].map(
      (each) => statSync(join(first(path), each)).mode & 0o777,
    );
    assert.deepEqual([atRename, modes], [[[]], [0o640, 0o700]]);
  });

  test('a cancellation leaves nothing, and links are never followed', async () => {
    const { path, file } = copyOf(tree);
    const names = readdirSync(path);
    for (const to of [undefined, `${path}-far/away`]) {
      const each = new AbortController();
      await assert.rejects(maintenance.backUp(path, { to, signal: each.signal, onProgress: () => each.abort() }), {
        code: 'cancelled',
      });
    }
    assert.deepEqual([readdirSync(path), heldIn(path), existsSync(`${path}-far`)], [names, [], false]);
    symlinkSync(join(path, 'file0'), join(path, '.bzr/checkout/odd'));
    assert.match((await maintenance.backUp(path)).note, /were left out: \S+checkout\/odd/);
    symlinkSync(join(path, 'file0'), file('packs/a.pack'));
    await assert.rejects(maintenance.backUp(path), /a\.pack is a link/);
  });

  test('what a kill leaves is no backup, is reported, is not added, and goes when it is old', async () => {
    const { path } = copyOf(tree);
    const [ours, earlier] = [`backup.bzr.k${'1'.repeat(19)}.tmp~`, `backup.bzr.k${'2'.repeat(19)}.tmp`];
    const urls = [(await maintenance.backUp(path)).url, (await maintenance.backUp(path)).url];
    cpSync(first(path), join(path, ours), { recursive: true });
    assert.equal(await brz.run(['add', '--dry-run'], path), '');
    cpSync(first(path), join(path, earlier), { recursive: true });
    assert.deepEqual(
      (await maintenance.backupsOf(join(path, 'file0'))).map(({ url }) => url),
      urls.toReversed(),
    );
    const { ok, findings } = await maintenance.check(path);
    const { message } = findings.find(({ code }) => code === 'unfinished-backups');
    assert.ok(ok && message.includes(ours) && message.includes(earlier), message);
    for (const name of [ours, earlier])
      await assert.rejects(maintenance.planRestore(join(path, name)), /never finished/);
    utimesSync(join(path, earlier), 1, 1);
    await maintenance.cleanUp(await maintenance.planCleanUp(path));
    assert.deepEqual(unfinishedIn(path), [ours]);
    assert.ok(readFileSync(join(first(path), 'branch-format')).length > 0);
  });
});
