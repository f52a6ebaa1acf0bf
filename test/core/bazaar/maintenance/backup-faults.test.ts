// A fault at each rename in turn, since only a rename makes anything visible. With LOCKKEEPER_EVERY_CALL=1, at each call.
import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { Lockkeeper, LockkeeperError } from '../../../../src/core';
import { clearLocks, heldIn, stateOf, unfinishedIn } from '../../../support/backups';
import { createBrz } from '../../../support/brz';
import { withEachFault } from '../../../support/faults';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf } from '../../../support/repositories';

const counts = (name) => !!process.env.LOCKKEEPER_EVERY_CALL || name === 'rename';

describe('with a fault at each call', { ...needs('brz'), concurrency: 4 }, () => {
  const brz = createBrz();
  const { maintenance } = new Lockkeeper({ environment: brz.env });
  const controlsOf = (path) => ['.bzr', 'trunk/.bzr'].map((name) => stateOf(join(path, name)));
  const shared = join(brz.folder, 'shared');
  const [older, newer] = [`${shared}-older`, `${shared}-newer`];
  before(async () => {
    await brz.run(['init-shared-repository', '--no-trees', shared]);
    await brz.run(['init', join(shared, 'trunk')]);
    cpSync(shared, older, { recursive: true });
    await brz.run(['checkout', '--lightweight', join(shared, 'trunk'), 'work']);
    await brz.commit('work');
    cpSync(shared, newer, { recursive: true });
    await maintenance.backUp(older);
    cpSync(join(older, 'backup.bzr.~1~'), join(newer, 'backup.bzr.~1~'), { recursive: true });
  });

  /** `act` gives the work to disturb, and `judge` gets whether it failed. */
  const trials = (original, act, judge) =>
    withEachFault(
      brz.env,
      async (keeper, { kind, arm }) => {
        const { path } = copyOf(original);
        const work = await act(keeper.maintenance, path);
        arm();
        const error = await work().then(
          () => undefined,
          (each) => each,
        );
        if (error && !(error instanceof LockkeeperError)) throw error;
        if (kind !== 'kill') await error?.hold?.release();
        const places = [path, `${path}-mirror`];
        if (kind !== 'kill') assert.deepEqual(places.flatMap(heldIn), [], error?.message);
        if (kind !== 'kill' && error) assert.deepEqual(places.flatMap(unfinishedIn), []);
        places.forEach(clearLocks);
        await judge(path, error);
        for (const place of places) rmSync(place, { recursive: true, force: true });
      },
      counts,
    );

  test('a backup is whole or absent', async () => {
    const { url } = await maintenance.backUp(copyOf(shared).path);
    const whole = contentsOf(new URL(url).pathname);
    await trials(
      shared,
      (faulty, path) => () => faulty.backUp(path),
      (path, error) => {
        const backup = join(path, 'backup.bzr.~1~');
        if (!error || existsSync(backup)) assert.deepEqual(contentsOf(backup), whole);
        assert.deepEqual(controlsOf(path), controlsOf(shared));
      },
    );
  });

  const mirror = (using, path) => using.backUp(path, { to: `${path}-mirror` });
  const assertMirrors = async (path, original) => {
    // An update writes packs of its own.
    const isOwn = (name) => /^lockkeeper-mirror$|^repository\/(pack|indices|upload|obsolete_packs)/.test(name);
    const plain = (files) => Object.fromEntries(Object.entries(files).filter(([name]) => !isOwn(name)));
    assert.deepEqual(controlsOf(`${path}-mirror`).map(plain), controlsOf(original).map(plain));
    const { ok, verified, revisions } = await maintenance.check(`${path}-mirror`);
    assert.deepEqual([ok, verified, revisions], [true, true, 1]);
  };

  test('a new mirror is whole or no repository, and the next run makes it', () =>
    trials(
      shared,
      (faulty, path) => () => mirror(faulty, path),
      async (path, error) => {
        if (!error || existsSync(`${path}-mirror/.bzr`)) return assertMirrors(path, shared);
        await mirror(maintenance, path);
        await assertMirrors(path, shared);
        assert.deepEqual(readdirSync(`${path}-mirror`), ['.bzr', 'trunk']);
      },
    ));

  test('a mirror stays sound while it is updated, and the next run finishes that', () =>
    trials(
      older,
      async (faulty, path) => {
        await mirror(maintenance, path);
        cpSync(shared, path, { recursive: true });
        return () => mirror(faulty, path);
      },
      async (path, error) => {
        assert.ok((await maintenance.check(`${path}-mirror`)).ok);
        if (error) await mirror(maintenance, path);
        await assertMirrors(path, shared);
      },
    ));

  test('a restore loses nothing, and the next run finishes it', () =>
    trials(
      newer,
      async (faulty, path) => {
        const plan = await maintenance.planRestore(join(path, 'backup.bzr.~1~'));
        return () => faulty.restore(plan);
      },
      async (path, error) => {
        if (error) await maintenance.restore(await maintenance.planRestore(join(path, 'backup.bzr.~1~')));
        assert.deepEqual(controlsOf(path), controlsOf(older));
        assert.deepEqual(
          ['.bzr.retired.0', 'trunk/.bzr.retired.0'].map((name) => stateOf(join(path, name))),
          controlsOf(shared),
        );
      },
    ));
});
