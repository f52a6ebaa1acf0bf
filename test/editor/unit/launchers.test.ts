import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { test } from 'node:test';
import { writeLaunchers } from '../../../src/editor/terminal/launchers';
import { scratchFolder, writeFiles } from '../../support/scratch';

test("the launcher passes on arguments, the status and the person's variables, and follows an update", async () => {
  const home = writeFiles(join(scratchFolder(), "Zoë's $HOME"), {
    'cli.js': `const { ELECTRON_RUN_AS_NODE, NODE_OPTIONS } = process.env;
      console.log(JSON.stringify([process.argv.slice(2), { ELECTRON_RUN_AS_NODE, NODE_OPTIONS }]));
      process.exitCode = 7;`,
  });
  const bin = join(home, 'bin');
  await writeLaunchers(bin, process.execPath, join(home, 'removed.js'));
  await writeLaunchers(bin, process.execPath, join(home, 'cli.js'));
  for (const own of [{}, { NODE_OPTIONS: '--of-another-node' }]) {
    const env = { PATH: bin + delimiter + process.env.PATH, ...own };
    const { status, stdout } = spawnSync('sh', ['-c', 'lockkeeper "a b" "" -- "*"'], { env, encoding: 'utf8' });
    assert.deepEqual([status, JSON.parse(stdout)], [7, [['a b', '', '--', '*'], own]]);
  }
});
