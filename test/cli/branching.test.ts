import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { createBrz } from '../support/brz';
import { runCli } from '../support/cli';
import { needs } from '../support/programs';
import { treeWithCommits } from '../support/repositories';

test('sprout and push say what they did, and refuse what is not theirs', needs('brz', 'git'), async () => {
  const brz = createBrz();
  await treeWithCommits(brz, 'tree', 3);
  execFileSync('git', ['init', '-q', 'clone'], { cwd: brz.folder, env: brz.env });
  const expect = async (line, status, words) => {
    const result = await runCli(line.split(' '), brz);
    assert.match(result.stdout + result.stderr, words);
    assert.equal(result.status, status, line);
    return result.stdout;
  };
  await expect('sprout tree', 2, /Name two locations[^]*Usage: lockkeeper sprout/);
  await expect('sprout --revision 2 tree old', 0, /old at revision 2\b/);
  await expect('sprout --no-tree tree bare', 0, /bare at revision 3\b/);
  assert.deepEqual(readdirSync(join(brz.folder, 'bare')), ['.bzr']);

  const pushed = JSON.parse(await expect('push --json tree old', 0, /now at revision 3\b/));
  assert.deepEqual([pushed.ok, pushed.errors], [true, []]);
  assert.match(pushed.warnings.join(), /brz update/);

  for (const line of ['sprout clone new', 'push clone old', 'push tree clone']) {
    const refused = JSON.parse(await expect(`${line} --json`, 1, /Git/));
    assert.deepEqual([refused.ok, refused.errors.length], [false, 1]);
  }
  assert.deepEqual(readdirSync(brz.folder).sort(), ['bare', 'clone', 'old', 'tree']);
  assert.deepEqual(readdirSync(join(brz.folder, 'clone')), ['.git']);
});
