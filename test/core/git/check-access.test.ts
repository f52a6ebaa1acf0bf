// What an ordinary user meets. Root stands in for sudo.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'node:test';
import { createOrdinaryUser, isRoot } from '../../support/ordinary-user';
import { needs } from '../../support/programs';

const cases = [
  ['a folder without write permission', 'chmod a-w .git', 'permission', false],
  ["root's objects", 'chown -R 0 .git/objects', 'permission', true],
  ["root's work tree", 'chown 0 .', 'dubious-ownership', true],
];

for (const [name, damage, code, needsRoot] of cases) {
  test(name, needsRoot && !isRoot ? { skip: 'needs root' } : needs('git'), async () => {
    const user = createOrdinaryUser();
    const tree = join(user.home, 'r');
    await user.run(user.home, ['sh', '-c', 'git init r && echo 1 >r/f']);
    execFileSync('sh', ['-c', damage], { cwd: tree });
    const findings = async () =>
      JSON.parse(await user.run(tree, ['sh', '-c', '"$@" check --json . || true', 'sh', ...user.cli])).findings;
    await assert.rejects(user.run(tree, ['git', 'add', 'f']));
    const [finding, ...others] = await findings();
    assert.deepEqual([finding.code, others], [code, []]);
    if (finding.command.startsWith('sudo ')) execFileSync('sh', ['-c', finding.command.slice(5)], { cwd: tree });
    else await user.run(tree, ['sh', '-c', finding.command]);
    await user.run(tree, ['git', 'add', 'f']);
    assert.deepEqual(await findings(), []);
  });
}
