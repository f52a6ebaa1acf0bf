import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { configValues } from '../../../src/core/git/layout/config';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';

test('paths that Git wrote are read back, and only from their own kind of section', needs('git'), () => {
  const file = join(scratchFolder(), 'config');
  const paths = ['lib/plain', 'with space', 'a;b#c', ' edge ', 'true', 'a.b/c]', 'zoë'];
  const set = (name, value) => execFileSync('git', ['config', '--file', file, name, value]);
  for (const path of paths) set(`submodule.${path}.Path`, path);
  set('include.path', 'other');
  assert.deepEqual(configValues('submodule', 'path', readFileSync(file, 'utf8')), paths);
});
