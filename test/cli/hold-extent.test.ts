// What `hold` covers, as an ordinary user meets it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { before, describe, test } from 'node:test';
import { createBrz } from '../support/brz';
import { listJson, startCli } from '../support/cli';
import { eventually } from '../support/editor/eventually';
import { createOrdinaryUser } from '../support/ordinary-user';
import { needs } from '../support/programs';

describe('the extent of a hold', needs('brz', 'setpriv'), () => {
  const brz = createBrz();
  const user = createOrdinaryUser({ BRZ_EMAIL: brz.env.BRZ_EMAIL, BRZ_LOG: '/dev/null' });
  const at = (path) => join(user.home, path);
  const hold = (...args) => user.run(user.home, ['sh', '-c', '"$@" 2>&1', 'sh', ...user.cli, 'hold', ...args]);
  const kindsUnder = async (...args) => {
    const { locks } = JSON.parse(await hold(...args, '--', ...user.cli, 'list', '--json', args.at(-1)));
    assert.equal(new Set(locks.map(({ holder, liveness }) => `${holder.pid} ${liveness}`)).size, 1);
    return locks
      .map(({ kind }) => kind)
      .sort()
      .join(' ');
  };
  before(async () => {
    for (const step of ['init-shared-repo s', 'init s/trunk', 'checkout s/trunk bound'])
      await user.run(user.home, ['brz', ...step.split(' ')]);
  });

  test('another process sees one holder, and the master only with --master', async () => {
    assert.equal(await kindsUnder('bound'), 'branch dirstate repository tree');
    assert.equal(await kindsUnder('--master', 'bound'), 'branch branch dirstate repository repository tree');
  });

  test('a read-only dirstate is locked, though not exclusively', async (t) => {
    fs.chmodSync(at('bound/.bzr/checkout/dirstate'), 0o444);
    t.after(() => fs.chmodSync(at('bound/.bzr/checkout/dirstate'), 0o644));
    assert.equal(await kindsUnder('bound'), 'branch dirstate repository tree');
    assert.match(await hold('--exclusive', 'bound', '--', 'true'), /Readers of .*dirstate are not kept out.*EACCES/);
  });

  test('a closed folder in a shared repository fails the hold', async (t) => {
    fs.mkdirSync(at('s/closed'), 0);
    t.after(() => fs.rmdirSync(at('s/closed')));
    await assert.rejects(hold('s', '--', 'true'), /Nothing is held, since \S*closed could not be read/);
    assert.deepEqual(fs.readdirSync(at('s/.bzr/repository/lock')), []);
  });

  test('the dirstate is free once we are killed, though the command runs on', async (t) => {
    const tree = await brz.init('killed');
    const { child, waitFor } = startCli(['hold', tree, '--', 'sh', '-c', 'echo $$; exec sleep 60'], brz);
    child.stdout.once('data', (pid) => t.after(() => process.kill(Number(pid))));
    await waitFor(/\d/);
    const hasDirstate = async () => (await listJson([tree], brz)).locks.some(({ kind }) => kind === 'dirstate');
    assert.ok(await hasDirstate());
    child.kill('SIGKILL');
    await eventually(async () => assert.ok(!(await hasDirstate())));
  });

  test('without the native part, it says what is not held', async () => {
    fs.rmSync(at(`dist/vendor/koffi-linux_${process.arch}.node`));
    assert.match(await hold('bound', '--', 'echo', 'ran'), /dirstate is not locked, since .*native part[^]*ran/);
  });
});
