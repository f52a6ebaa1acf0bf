import assert from 'node:assert/strict';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { before, describe, test } from 'node:test';
import { Lockkeeper, LockkeeperError } from '../../../../src/core';
import { LocalBackend } from '../../../../src/core/transport/local';
import { createBrz } from '../../../support/brz';
import { interceptBackend, withEachFault } from '../../../support/faults';
import { age, filesIn, pack, recordsOf } from '../../../support/packing';
import { needs } from '../../../support/programs';
import { contentsOf, copyOf, treeWithCommits } from '../../../support/repositories';

describe('Pack', needs('brz'), () => {
  const brz = createBrz();
  const sound = new Lockkeeper({ environment: brz.env, blocking: true });
  const codesOf = ({ findings }) => findings.filter(({ severity }) => severity !== 'info').map(({ code }) => code);
  let tree;
  before(async () => void (tree = await treeWithCommits(brz, 'tree', 2, 'pack-0.92')));

  /** Packs a copy through `around`, which sees the calls once the plan is made. */
  async function packThrough(around, options = {}) {
    const copy = copyOf(tree);
    const keeper = new Lockkeeper({ environment: brz.env });
    let plan = undefined;
    keeper.connector.register('file', () =>
      interceptBackend(new LocalBackend('', true), (name, args, proceed) => (plan ? around(name, proceed) : proceed())),
    );
    plan = await keeper.maintenance.planPack(copy.path);
    return {
      ...copy,
      error: await keeper.maintenance.pack(plan, options).then(
        () => undefined,
        (error) => error,
      ),
    };
  }

  test('a fault at any call loses nothing, and Clean Up removes what a kill leaves', async () => {
    const samples = [];
    let isStarted;
    const trials = await withEachFault(
      brz.env,
      async ({ maintenance }, fault) => {
        const { path, file } = copyOf(tree);
        const old = [...Object.values(contentsOf(file('packs'))), ...Object.values(contentsOf(file('indices')))];
        const plan = await maintenance.planPack(path, { verify: false });
        fault.arm();
        // The checks before and after only read.
        isStarted = false;
        const onProgress = (stage) =>
          (isStarted = stage === 'Finding the branches' ? false : isStarted || /^Copying/.test(stage));
        const outcome = await maintenance.pack(plan, { onProgress }).catch(async (error) => {
          assert.ok(error instanceof LockkeeperError, error);
          if (fault.kind !== 'kill') await error.hold?.release();
        });

        const now = Object.values(contentsOf(file()));
        assert.ok(
          old.every((content) => now.includes(content)),
          'nothing is lost',
        );
        const report = await sound.maintenance.check(path);
        assert.deepEqual([report.ok, report.revisions], [true, 2]);
        if (outcome) assert.equal(report.packs, 1);
        if (fault.kind !== 'kill') {
          assert.ok(!existsSync(file('lock/held')), 'the lock is free');
          assert.deepEqual(
            codesOf(report).filter((code) => !/^(obsolete-packs|lock-litter)$/.test(code)),
            [],
          );
          return rmSync(path, { recursive: true });
        }
        for (const lock of (await sound.list([path])).locks) await sound.breakLock(lock);
        age(path);
        await sound.maintenance.cleanUp(await sound.maintenance.planCleanUp(path));
        assert.equal(filesIn(path, 'indices').length, 4 * report.packs);
        assert.deepEqual([filesIn(path, 'packs').length, filesIn(path, 'upload')], [report.packs, []]);
        assert.deepEqual(
          readdirSync(file()).filter((name) => name.endsWith('.tmp')),
          [],
        );
        samples.push(path);
      },
      () => isStarted,
    );
    assert.ok(trials > 200);
    const [expected, ...others] = await recordsOf(brz, tree, ...samples);
    for (const records of others) assert.deepEqual(records, expected);
  });

  test('cancelled at any change, it packs or leaves the repository as it was', async () => {
    const before = contentsOf(copyOf(tree).file());
    const endings = new Set();
    for (let at = 0, isCancelled = true; isCancelled; at++) {
      const controller = new AbortController();
      let calls = 0;
      const { path, file, error } = await packThrough(
        (name, proceed) => (
          /^(write|mkdir|rename|replace|flush)/.test(name) && calls++ === at && controller.abort(),
          proceed()
        ),
        { signal: controller.signal },
      );
      isCancelled = controller.signal.aborted;
      endings.add(error?.code);
      if (error) assert.deepEqual(contentsOf(file()), before, `at ${at}`);
      else assert.deepEqual(codesOf(await sound.maintenance.check(path)), ['obsolete-packs']);
    }
    assert.deepEqual([...endings], ['cancelled', undefined]);
  });

  test('a disk that fills at any write is left as it was', async () => {
    const before = contentsOf(copyOf(tree).file());
    for (let room = 0; ; room++) {
      let writes = 0;
      const { file, error } = await packThrough(async (name, proceed) => {
        const result = await proceed();
        if (name.startsWith('write') && writes++ >= room) throw new LockkeeperError('io', 'No space is left.');
        return result;
      });
      if (!error) return assert.ok(room > 6);
      assert.match(error.message, /No space/);
      assert.deepEqual(contentsOf(file()), before, `with room for ${room}`);
    }
  });

  test('Clean Up keeps an unlisted pack that is recent', async () => {
    let renames = 0;
    const { path } = await packThrough((name, proceed) =>
      name === 'rename' && renames > 0
        ? Promise.reject(new LockkeeperError('io', 'Busy.'))
        : (name === 'rmdir' && renames++, proceed()),
    );
    assert.deepEqual(codesOf(await sound.maintenance.check(path)), ['unlisted-packs']);
    assert.deepEqual((await sound.maintenance.planCleanUp(path)).steps, []);
    await brz.commit(path);
    assert.equal((await pack(sound, path)).report.revisions, 3);
  });
});
