// What an ordinary user meets. Root stands in for sudo.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'node:test';
import { createOrdinaryUser, isRoot } from '../../../support/ordinary-user';
import { needs } from '../../../support/programs';

const COMMIT = ['brz', 'commit', '--unchanged', '-m', 'More'];
const withRoot = isRoot ? needs('brz') : { skip: 'needs root' };

async function damaged(damage) {
  const user = createOrdinaryUser({ BRZ_EMAIL: 'Ada <ada@example.test>' });
  const tree = join(user.home, 'shared/trunk');
  await user.run(user.home, ['sh', '-c', 'brz init-shared-repo shared && brz init shared/trunk']);
  await user.run(tree, COMMIT);
  execFileSync('sh', ['-c', damage], { cwd: tree });
  const check = async () =>
    JSON.parse(await user.run(tree, ['sh', '-c', '"$@" check --json . || true', 'sh', ...user.cli]));
  return { user, tree, check };
}

for (const [name, damage, guard] of [
  ['an upload folder without write permission', 'chmod a-w ../.bzr/repository/upload', needs('brz')],
  ["root's dirstate", 'chown 0 .bzr/checkout/dirstate', withRoot],
  ["root's branch", 'chown -R 0 .bzr/branch', withRoot],
]) {
  test(name, guard, async () => {
    const { user, tree, check } = await damaged(damage);
    await assert.rejects(user.run(tree, COMMIT));
    const { ok, findings } = await check();
    assert.deepEqual([ok, findings[0].code], [false, 'permission']);
    const [, folder, sudo, command] = /^In (.*?): .* Run "(sudo )?(.*)"\.$/.exec(findings[0].message);
    if (sudo) execFileSync('sh', ['-c', command], { cwd: folder });
    else await user.run(folder, ['sh', '-c', command]);
    await user.run(tree, COMMIT);
    assert.equal((await check()).ok, true);
  });
}

test("another person's branch is sound for its readers", withRoot, async () => {
  const { ok, findings } = await (await damaged('chown -R 0 ..')).check();
  assert.deepEqual([ok, findings.map(({ code }) => code)], [true, ['not-examined']]);
});
