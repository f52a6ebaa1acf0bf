/** The launcher that cmd and PowerShell run in the editor's terminals. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NODE_VARIABLE, writeLaunchers } from '../../src/editor/terminal/launchers';
import { writeFiles } from '../support/scratch';
import { needsWine, startWine } from '../support/wine';

test(
  'cmd finds the launcher, which passes on arguments and the status but not its variables',
  needsWine(),
  async (t) => {
    const wine = startWine(t);
    const node = wine.installAs('C:\\Zoë Ä\\Code.exe');
    writeFiles(wine.unixPath('C:\\Zoë Ä'), {
      'cli.js': `const { ELECTRON_RUN_AS_NODE, NODE_OPTIONS } = process.env;
      console.log(JSON.stringify([process.argv.slice(2), { ELECTRON_RUN_AS_NODE, NODE_OPTIONS }]));
      process.exitCode = 7;`,
    });
    await writeLaunchers(wine.unixPath('C:\\Zoë Ä\\bin'), node, 'C:\\Zoë Ä\\cli.js');
    const own = { NODE_OPTIONS: '--of-another-node' };
    const env = { WINEPATH: 'C:\\Zoë Ä\\bin', [NODE_VARIABLE]: node, ...own };
    const { status, stdout, stderr } = await wine.start('cmd', ['/c', 'lockkeeper', 'a b', '--', 'c'], { env }).ended;
    assert.deepEqual([status, stdout.trim(), stderr], [7, JSON.stringify([['a b', '--', 'c'], own]), '']);
  },
);
