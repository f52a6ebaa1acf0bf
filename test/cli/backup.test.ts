import assert from 'node:assert/strict';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { heldIn, readByBreezy, sharedFamily, unfinishedIn } from '../support/backups';
import { createBrz } from '../support/brz';
import { createOrdinaryUser } from '../support/ordinary-user';
import { needs } from '../support/programs';
import { copyOf } from '../support/repositories';

const BALLAST = 'upload/ballast.pack';

describe('back-up and restore, as an ordinary user', needs('brz', 'prlimit'), () => {
  const brz = createBrz();
  const user = createOrdinaryUser({ BRZ_EMAIL: brz.env.BRZ_EMAIL });
  const lockkeeper = (path, ...args) => user.run(path, [...user.cli, ...args]);
  let shared;
  before(async () => (shared = await sharedFamily(brz, 'shared')));
  const ownCopy = (ballast = 0) => {
    const copy = copyOf(shared);
    writeFileSync(copy.file(BALLAST), '');
    truncateSync(copy.file(BALLAST), ballast);
    user.give(brz.folder);
    return copy;
  };

  test('a folder of repositories has each checked, and a shared one only once', async () => {
    const { path } = ownCopy();
    const [folder, broken] = [join(path, '../all'), await brz.init('broken')];
    mkdirSync(folder);
    renameSync(path, join(folder, 'shared'));
    renameSync(broken, join(folder, 'broken'));
    user.give(brz.folder);
    assert.match(await lockkeeper(folder, 'check', '.'), /^Checked 2 places: 0 damaged or blocked\.$/m);
    writeFileSync(join(folder, 'broken/.bzr/repository/pack-names'), '');
    await assert.rejects(lockkeeper(folder, 'check', '.'), /Damage found in \S+broken[^]*No damage found in \S+shared/);
  });

  test('a restore needs --yes, and a private repository stays private', async () => {
    const { path } = ownCopy();
    chmodSync(join(path, '.bzr'), 0o700);
    assert.match(await lockkeeper(path, 'back-up', '.'), /^Copied \d+ files .*backup\.bzr\.~1~\.\n$/);
    rmSync(join(path, 'trunk'), { recursive: true });
    await assert.rejects(lockkeeper(path, 'restore', 'backup.bzr.~1~'), /Bring back the branch[^]*add --yes/);
    assert.ok(!existsSync(join(path, 'trunk')));
    assert.match(await lockkeeper(path, 'restore', '--yes', 'backup.bzr.~1~/'), /is kept in \S+\.bzr\.retired\.0/);
    assert.deepEqual(await readByBreezy(brz, join(path, 'trunk')), [[2, 'v1']]);
    assert.deepEqual(
      ['.bzr', 'backup.bzr.~1~'].map((name) => statSync(join(path, name)).mode & 0o777),
      [0o700, 0o700],
    );
  });

  test('the plan starts by saying that the backup is damaged', async () => {
    const { path } = ownCopy();
    writeFileSync(join(path, 'trunk/.bzr/branch/tags'), 'd2:v1');
    assert.match(await lockkeeper(path, 'back-up', '.'), /\nThe source is damaged/);
    await assert.rejects(
      lockkeeper(path, 'restore', 'backup.bzr.~1~'),
      /plan for .*\n {2}The backup is itself damaged: the tags/,
    );
  });

  test('what may only be read can be mirrored', async (t) => {
    const { path } = ownCopy();
    await user.run(path, ['chmod', '-R', 'a-w', '.']);
    t.after(() => user.run(path, ['chmod', '-R', 'u+w', '.']));
    await assert.rejects(lockkeeper(path, 'back-up', '.'), /with --to/);
    assert.match(await lockkeeper(path, 'back-up', '--to', `${path}-mirror`, '.'), /writers could not all be kept out/);
    await user.run(path, ['brz', 'tag', '-d', `${path}-mirror/trunk`, 'v2']);
    assert.deepEqual(await readByBreezy(brz, `${path}-mirror/trunk`), [[2, 'v1', 'v2']]);
  });

  test('with no room for a file, nothing is left', async () => {
    const { path } = ownCopy(3_000_000);
    const names = readdirSync(path);
    for (const to of [[], ['--to', `${path}-mirror`]])
      await assert.rejects(
        user.run(path, ['prlimit', '--fsize=2000000', ...user.cli, 'back-up', ...to, '.']),
        /was not finished/,
      );
    assert.deepEqual([readdirSync(path), heldIn(path), existsSync(`${path}-mirror`)], [names, [], false]);
  });

  test('a mirror that is killed is no repository, and the next run makes it', async () => {
    const { path, file } = ownCopy(2_000_000_000);
    const to = `${path}-mirror`;
    const running = user.start(path, [...user.cli, 'back-up', '--to', to, '.']);
    await running.until(() => unfinishedIn(to).length > 0);
    await running.kill();
    await assert.rejects(brz.run(['info', to]), /Not a branch/);
    rmSync(file(BALLAST));
    assert.match(await lockkeeper(path, 'back-up', '--to', to, '.'), /is held by a process that is gone/);
    assert.deepEqual([unfinishedIn(to), await readByBreezy(brz, join(to, 'trunk'))], [[], [[2, 'v1']]]);
  });
});
