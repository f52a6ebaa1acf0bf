// A place that has gone is never shown as free.
import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unwatched } from '../../../src/core/machine/watching/watchers';
import { createBrz, plantLock } from '../../support/brz';
import { whileClosed } from '../../support/closed-folder';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';
import { startBrzServe } from '../../support/servers/smart';
import { startSshd } from '../../support/servers/sshd';
import { linuxOnly, makeBranch, siteNames, startMonitor } from './harness';

const isFree = ({ locks, problems, scanning }) => locks.length === 0 && problems.length === 0 && !scanning;

test("a workspace's folder that has gone is a problem, until it is back", async (t) => {
  const folder = join(scratchFolder(), 'work');
  makeBranch(join(folder, 'trunk'));
  const { monitor, watch } = startMonitor(t);
  await watch(folder);
  renameSync(folder, `${folder}.gone`);
  await monitor.refresh();
  assert.deepEqual(
    monitor.snapshot.problems.map(({ code }) => code),
    ['not-found'],
  );
  renameSync(`${folder}.gone`, folder);
  await monitor.refresh();
  assert.ok(isFree(monitor.snapshot));
});

test('a lock whose folder is closed to the user stays, as old, until that opens again', linuxOnly, async (t) => {
  const [folder, home] = [scratchFolder(), scratchFolder()];
  const [group, branch] = [join(folder, 'group'), makeBranch(join(folder, 'group/trunk'))];
  makeBranch(join(folder, 'other'));
  plantLock(join(branch, '.bzr/branch/lock'));
  const listeners = new Map();
  const watchers = { watch: ({ path }, listener) => (listeners.set(path, listener), unwatched) };
  const { history, shows, watch } = startMonitor(t, { env: { HOME: home }, watchers });
  await watch(folder);

  await whileClosed(group, [folder, home], async () => {
    listeners.get(folder)(branch, true);
    await shows(({ problems }) => problems.some(({ location }) => location.endsWith('/group')));
    listeners.get(join(branch, '.bzr/branch/lock'))(join(branch, '.bzr/branch/lock'), true);
    await shows(({ locks, unread }) => locks.length === 1 && unread.size === 1);
  });
  for (const [path, listener] of listeners) listener(path === folder ? group : path, true);
  await shows(({ locks, unread, problems }) => locks.length === 1 && unread.size + problems.length === 0);
  assert.ok(!history.some(isFree));
});

for (const scheme of ['sftp', 'bzr']) {
  test(
    `over ${scheme}, a lock that goes with its location is not taken for released`,
    needs('brz', 'ssh'),
    async (t) => {
      const { folder, env } = createBrz();
      const server = await (scheme === 'sftp' ? startSshd() : startBrzServe(folder, env));
      const top = join(folder, 'top');
      for (const name of ['deleted', 'trunk']) plantLock(join(makeBranch(join(top, name)), '.bzr/branch/lock'));
      const timing = { pollsPerSurvey: 1e6 };
      const { keeper, history, shows, watch } = startMonitor(t, { env: server.env ?? env, timing });
      t.after(() => keeper.close().then(() => server.stop()));
      await watch({ location: scheme === 'sftp' ? server.url('sftp', top) : server.url('top'), optional: false });

      renameSync(join(top, 'deleted'), join(folder, 'deleted'));
      await shows((snapshot) => siteNames(snapshot).join() === 'trunk' && snapshot.problems.length === 0);
      renameSync(top, `${top}.gone`);
      await shows(({ problems }) => problems.some(({ code }) => code === 'not-found'));
      assert.ok(!history.some(isFree));
    },
  );
}
