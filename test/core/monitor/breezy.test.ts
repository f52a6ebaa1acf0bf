import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { createBrz } from '../../support/brz';
import { needs } from '../../support/programs';
import { linuxOnly, often, siteNames, startMonitor } from './harness';

describe('the monitor, with real Breezy', { ...needs('brz'), concurrency: 2 }, () => {
  test('follows a lock from taken to released, and a holder from alive to dead to broken', async (t) => {
    const brz = createBrz();
    const tree = await brz.init('tree');
    const { keeper, monitor, shows, watch } = startMonitor(t, { env: brz.env, timing: { running: often } });
    await watch(brz.folder);
    const first = await brz.hold('branch', tree);
    t.after(first.kill);
    await shows(({ locks }) => locks[0]?.holder.pid === first.pid);
    await first.release();
    await shows(({ locks }) => locks.length === 0);

    const second = await brz.hold('branch', tree);
    t.after(second.kill);
    await shows(({ locks }) => locks[0]?.liveness === 'alive');
    await second.kill();
    await shows(({ locks }) => locks[0]?.liveness === 'dead');
    const [lock] = monitor.snapshot.locks;
    await keeper.breakLock(lock);
    await monitor.recheck(lock.url);
    assert.deepEqual(monitor.snapshot.locks, []);
  });

  test('sees a shared repository outside the folder, and a configuration directory made later', async (t) => {
    const brz = createBrz();
    await brz.run(['init-shared-repository', 'shared']);
    const branch = await brz.init('shared/trunk');
    rmSync(join(brz.home, '.config'), { recursive: true, force: true });
    const { monitor, shows, watch } = startMonitor(t, { env: brz.env });
    await watch(branch);
    assert.deepEqual(monitor.snapshot.problems, []);
    assert.deepEqual(
      monitor.snapshot.sites.filter(({ direct }) => direct).map(({ url }) => url),
      [`file://${branch}`],
    );
    for (const holder of [await brz.hold('repository', join(brz.folder, 'shared')), await brz.hold('config')])
      t.after(holder.kill);
    await shows(
      ({ locks }) =>
        locks
          .map(({ kind }) => kind)
          .sort()
          .join() === 'config,repository',
    );
  });

  test('sees the dirstate lock, which changes nothing on disk, in a tree made later', linuxOnly, async (t) => {
    const brz = createBrz();
    const { shows, watch } = startMonitor(t, { env: brz.env });
    await watch(brz.folder);
    const tree = await brz.init('later');
    await shows(
      (snapshot) => siteNames(snapshot).join() === 'later' && !snapshot.scanning && snapshot.locks.length === 0,
    );
    const reader = await brz.hold('read', tree);
    t.after(reader.kill);
    await shows(({ locks }) => locks[0]?.kind === 'dirstate' && locks[0].holder.pid === reader.pid);
    await reader.release();
    await shows(({ locks, problems }) => locks.length === 0 && problems.length === 0);
  });
});
