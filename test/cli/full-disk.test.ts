// A real disk with room for a lock, and none for a copy of the history.
import assert from 'node:assert/strict';
import { execFile, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { promisify } from 'node:util';
import { Lockkeeper } from '../../src/core';
import { heldIn, readByBreezy, stateOf } from '../support/backups';
import { createBrz } from '../support/brz';
import { cliPath } from '../support/cli';
import { needs } from '../support/programs';
import { scratchFolder } from '../support/scratch';
import { startFtp } from '../support/servers/ftp';
import { startSshd } from '../support/servers/sshd';

const SCRIPT = `disk=$1 tree=$2 after=$3; shift 3
mount -t tmpfs -o size=4m tmpfs "$disk" && cp -a "$tree" "$disk/tree" || exit
head -c 100000 /dev/zero >"$disk/room"; cat /dev/zero >"$disk/fill" 2>/dev/null; rm "$disk/room"
"$@" "$disk/tree"; echo "status $?"; cp -a "$disk/tree" "$after"`;

const mayMount = spawnSync('unshare', ['-rm', 'true']).status === 0 || process.env.CI === 'true';

describe('on a disk that fills up', { skip: needs('brz').skip || (!mayMount && 'needs a mount namespace') }, () => {
  const brz = createBrz();
  let tree;
  before(async () => {
    tree = await brz.init('tree');
    for (const name of ['one', 'two']) {
      writeFileSync(join(tree, name), randomBytes(200_000));
      await brz.run(['add', tree]);
      await brz.run(['commit', '-m', name, tree]);
    }
  });

  for (const command of [['back-up'], ['pack', '--yes']]) {
    test(`${command[0]} names the cause, and leaves all as it was`, async () => {
      const after = join(scratchFolder(), 'after');
      const disk = scratchFolder();
      const words = ['-rm', 'sh', '-c', SCRIPT, 'sh', disk, tree, after, process.execPath, cliPath];
      const { stdout, stderr } = await promisify(execFile)('unshare', [...words, ...command], { env: brz.env });
      assert.match(stdout, /status 1\n$/);
      assert.ok(stderr.includes(`The disk at ${disk} is full`), stderr);
      assert.deepEqual([readdirSync(after), heldIn(after)], [readdirSync(tree), []]);
      assert.deepEqual(stateOf(join(after, '.bzr')), stateOf(join(tree, '.bzr')));
      assert.deepEqual(await readByBreezy(brz, after), await readByBreezy(brz, tree));
    });
  }

  test("a server's full disk is named too", needs('ssh'), async (t) => {
    const [folder, disk] = [scratchFolder(), scratchFolder()];
    const onSmallDisk = (name, program) => {
      const script = `mount -t tmpfs -o size=64k tmpfs ${disk} && exec ${program} "$@"`;
      writeFileSync(join(folder, name), `#!/bin/sh\nexec unshare -rm sh -c '${script}' sh "$@"\n`, { mode: 0o755 });
      return join(folder, name);
    };
    const [sshd, ftp] = await Promise.all([
      startSshd({ sftp: onSmallDisk('sftp', '/usr/lib/openssh/sftp-server') }),
      startFtp(),
    ]);
    ftp.fault({ on: 'STOR', reply: '452 Insufficient storage space in system.' });
    const keeper = new Lockkeeper({ environment: { ...sshd.env, BZR_REMOTE_PATH: onSmallDisk('bzr', 'brz') } });
    t.after(() => Promise.all([keeper.close(), sshd.stop(), ftp.stop()]));
    for (const url of [sshd.url('sftp', disk), sshd.url('bzr+ssh', disk), ftp.url()]) {
      await assert.rejects(
        (await keeper.connector.open(url)).putNonAtomic('full', randomBytes(200_000)),
        {
          code: 'disk-full',
          message: /^The disk of .*127\.0\.0\.1.* is full.*Free some space/,
        },
        url,
      );
    }
  });
});

describe("Git's check", { skip: needs('git').skip || (!mayMount && 'needs a mount namespace') }, () => {
  const cases = [
    ['a full disk', 'cat /dev/zero >../fill 2>/dev/null; ! git add f', 'disk-full'],
    [
      'a lock that is a mount point',
      ': >.git/config.lock; mount --bind f .git/config.lock; ! git config a.b c',
      'lock-fixed',
    ],
  ];
  for (const [name, damage, code] of cases) {
    test(`names ${name}`, () => {
      const script = `mount -t tmpfs -o size=1m tmpfs "$0"; cd "$0"; git init -q r; cd r; echo 1 >f; ${damage} && "$@" check --json .`;
      const { stdout } = spawnSync('unshare', ['-rm', 'sh', '-c', script, scratchFolder(), process.execPath, cliPath]);
      const { ok, findings } = JSON.parse(stdout);
      assert.deepEqual([ok, findings.map((each) => each.code)], [false, [code]]);
    });
  }
});
