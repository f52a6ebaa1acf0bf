import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { scratchFolder, writeFiles } from './support/scratch';

const root = join(__dirname, '..');
const uses = (path) => `import type * as Other from '${path}';\nexport type Planted = typeof Other;\n`;

/** Runs Node in a copy of the project that has these files too. */
function runWith(files, ...args) {
  const copy = scratchFolder();
  for (const path of ['src', 'scripts', 'package.json', 'tsconfig.json', 'eslint.config.mjs'])
    cpSync(join(root, path), join(copy, path), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');
  return spawnSync(process.execPath, args, { cwd: writeFiles(copy, files), encoding: 'utf8' });
}

test('the layer check names each planted fault', () => {
  const planted = {
    'src/core/support/up.ts': uses('../locks/lock'),
    'src/core/locks/one.ts': uses('./two'),
    'src/core/locks/two.ts': uses('./one'),
    'src/cli/bypass.ts': uses('../core/locks/lock'),
    'src/core/fossil/sideways.ts': uses('../git/provider'),
    'src/core/locks/editor.ts': uses('vscode'),
    'src/cli/shell/parent.ts': uses('../help'),
  };
  const { status, stderr } = runWith(planted, 'scripts/lint-layers.mjs');
  assert.equal(status, 1);
  for (const fault of [
    /upward-import: src\/core\/support\/up.ts/,
    /file-cycle: src\/core\/locks\/(one|two).ts/,
    /door-bypass: src\/cli\/bypass.ts/,
    /sideways-import: src\/core\/fossil\/sideways.ts/,
    /vscode-outside-editor: src\/core\/locks\/editor.ts/,
    /folder-cycle: .*src\/cli\/shell/,
  ])
    assert.match(stderr, fault);
});

test('a ninth front door is refused', () => {
  const { status, stderr } = runWith({ 'src/core/doors/a.ts': '', 'src/core/doors/b.ts': '' }, 'scripts/layers.mjs');
  assert.equal(status, 1);
  assert.match(stderr, /front doors/);
});

test('ESLint fails on an upward import and on a door bypass', () => {
  const planted = { 'src/core/support/up.ts': uses('../locks/lock'), 'src/cli/bypass.ts': uses('../core/locks/lock') };
  const { status, stdout } = runWith(planted, 'node_modules/eslint/bin/eslint.js', ...Object.keys(planted));
  assert.equal(status, 1);
  assert.match(stdout, /Import only from the layers below/);
  assert.match(stdout, /Enter the core through/);
});
