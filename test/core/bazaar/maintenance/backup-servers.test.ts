import assert from 'node:assert/strict';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../../../src/core';
import { heldIn, ODD, readByBreezy, sharedFamily, stateOf, unfinishedIn } from '../../../support/backups';
import { createBrz } from '../../../support/brz';
import { needs } from '../../../support/programs';
import { copyOf, treeWithCommits } from '../../../support/repositories';
import { startApache } from '../../../support/servers/apache';
import { startFtp } from '../../../support/servers/ftp';
import { startBrzServe } from '../../../support/servers/smart';
import { startSshd } from '../../../support/servers/sshd';

test('backups on servers', needs('brz', 'ssh', 'apache2'), async (t) => {
  const brz = createBrz();
  chmodSync(brz.folder, 0o755);
  const [shared, tree, sshd, served, ftp, apache] = await Promise.all([
    sharedFamily(brz, 'shared'),
    treeWithCommits(brz, 'tree', 2),
    startSshd(),
    startBrzServe(brz.folder, brz.env),
    startFtp({ root: brz.folder, users: { ada: 'sesame' } }),
    startApache({ root: brz.folder }),
  ]);
  const keeper = new Lockkeeper({ environment: sshd.env });
  const { maintenance } = keeper;
  t.after(() => Promise.all([keeper.close(), ...[sshd, served, ftp, apache].map((server) => server.stop())]));
  const below = (path) => relative(brz.folder, path);
  const ways = Object.entries({
    sftp: (path) => sshd.url('sftp', path),
    ftp: (path) => `ftp://ada:sesame@127.0.0.1:${ftp.port}/${below(path)}`,
    bzr: (path) => served.url(below(path)),
    'bzr+ssh': (path) => sshd.url('bzr+ssh', path),
  });

  for (const [index, [name, urlOf]] of ways.entries()) {
    const [otherName, otherUrlOf] = ways[(index + 1) % ways.length];
    await t.test(`over ${name}: restored, and mirrored to ${otherName}`, async () => {
      const { path, file } = copyOf(shared);
      writeFileSync(file('obsolete_packs/large'), Buffer.alloc(5_000_000, 'abcdefg'));
      const state = stateOf(join(path, '.bzr'));
      await maintenance.backUp(urlOf(path));
      rmSync(join(path, 'team'), { recursive: true });
      writeFileSync(file('pack-names'), '');
      await maintenance.restore(await maintenance.planRestore(urlOf(join(path, 'backup.bzr.~1~'))));
      assert.deepEqual(stateOf(join(path, '.bzr')), state);
      const to = `${path}-far/away`;
      await maintenance.backUp(urlOf(path), { to: otherUrlOf(to) });
      await brz.commit(join(path, 'trunk'));
      await maintenance.backUp(urlOf(path), { to: otherUrlOf(to) });
      assert.deepEqual(await readByBreezy(brz, join(to, 'trunk'), join(to, ODD)), [
        [3, 'v1'],
        [3, 'v1'],
      ]);
      assert.deepEqual(
        [path, to].flatMap((each) => [...heldIn(each), ...unfinishedIn(each)]),
        [],
      );
    });
  }

  await t.test('from plain HTTP, which cannot list', async () => {
    const mirror = (path, to) =>
      maintenance.backUp(`http://127.0.0.1:${apache.port}/${below(path)}`, { to: join(brz.folder, to) });
    assert.match((await mirror(tree, 'web-tree')).note, /read-only/);
    await mirror(join(shared, 'trunk'), 'web-trunk');
    assert.match((await mirror(shared, 'web-shared')).note, /branches were not found/);
    const mirrors = ['web-tree', 'web-trunk', 'web-trunk,branch=side/one'].map((name) => join(brz.folder, name));
    assert.deepEqual(await readByBreezy(brz, ...mirrors), [[2], [2, 'v1'], [2, 'v1']]);
    await brz.run(['checkout', mirrors[0], 'web-work']);
    await brz.commit('web-work');
  });
});
