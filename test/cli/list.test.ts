import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import cases from '../cases/lock-info.json';
import { brzUser, createBrz, plantLock } from '../support/brz';
import { listJson, runCli, startCli } from '../support/cli';
import { needs } from '../support/programs';

describe('list', needs('brz'), () => {
  const brz = createBrz();

  test("follows a lock of brz's from free through alive to dead", async (context) => {
    const tree = await brz.init('life');
    assert.equal((await runCli(['list'], { ...brz, folder: tree })).stdout, 'No locks.\n');
    const holder = await brz.hold('branch', tree);
    context.after(holder.kill);
    const { status, locks, errors } = await listJson([tree, `${tree}/.bzr`], brz);
    assert.deepEqual([status, errors, locks.length], [0, [], 1]);
    const [
      {
        system,
        kind,
        url,
        state,
        liveness,
        breakable,
        holder: { since, ...who },
        fingerprint,
      },
    ] = locks;
    assert.deepEqual([system, kind, state, liveness, breakable], ['bazaar', 'branch', 'held', 'alive', true]);
    assert.equal(url, pathToFileURL(join(tree, '.bzr/branch/lock')).href);
    assert.deepEqual(who, { user: brzUser, host: hostname(), pid: holder.pid });
    assert.equal(new Date(since).toISOString(), since);

    await holder.kill();
    const { stdout } = await runCli(['list', tree], brz);
    for (const text of [brzUser, String(holder.pid), 'dead', fingerprint, '1 lock held.'])
      assert.ok(stdout.includes(text), text);
  });

  test('gives each generation of record, below a folder only with --recursive', async () => {
    await brz.run(['init-shared-repository', '--no-trees', 'cases']);
    const template = await brz.init('cases/template');
    for (const index of cases.keys()) cpSync(template, join(brz.folder, `cases/${index}`), { recursive: true });
    cases.forEach(({ text, base64 }, index) =>
      plantLock(join(brz.folder, `cases/${index}/.bzr/branch/lock`), text ?? Buffer.from(base64, 'base64')),
    );
    assert.deepEqual((await listJson(['cases'], brz)).locks, []);
    const { locks } = await listJson(['--recursive', 'cases'], brz);
    cases.forEach(({ name, state, holder }, index) => {
      const lock = locks.find(({ url }) => url.includes(`/cases/${index}/`));
      assert.deepEqual([lock.state, lock.holder], [state, { ...lock.holder, ...holder }], name);
    });
  });

  test('never says "no locks" of a place that it could not read', async () => {
    const tree = await brz.init('free');
    const { status, stdout, stderr } = await runCli(['list', tree, 'missing'], brz);
    assert.deepEqual([status, stdout], [1, '1 place could not be read, and may be locked.\n']);
    assert.match(stderr, /missing does not exist/);
    const listing = await listJson(['missing', '.'], brz);
    assert.deepEqual(
      [listing.status, listing.errors.map(({ code }) => code).sort()],
      [1, ['no-repository', 'not-found']],
    );
  });

  test("a holder's name cannot drive the terminal, and a closed pipe is no failure", async () => {
    const tree = await brz.init('hostile');
    plantLock(join(tree, '.bzr/branch/lock'), { user: '"Bo\\e[2J\\x9B\\nNo locks."' });
    for (const options of [[], ['--json']]) {
      const { stdout } = await runCli(['list', ...options, tree], brz);
      assert.match(stdout, /Bo/);
      assert.doesNotMatch(stdout, /[^\P{Cc}\n]|^No locks/mu);
    }
    const { child, result } = startCli(['list', tree], brz);
    child.stdout.destroy();
    const { status, stderr } = await result;
    assert.deepEqual([status, stderr], [0, '']);
  });
});
