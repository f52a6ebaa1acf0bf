import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { createDemo } from '../../scripts/demo.mjs';
import { onDesktop, runHostSuite } from '../support/editor/host-suite';
import { needs } from '../support/programs';

test('inside the extension host', onDesktop ? {} : needs('chromium'), async (t) => {
  const workspace = await mkdtemp(join(tmpdir(), 'lockkeeper-host-'));
  t.after(() => rm(workspace, { recursive: true, force: true }));
  const demo = await createDemo(workspace);
  t.after(demo.stop);

  const results = await runHostSuite({ suite: join(__dirname, 'host', 'index.ts'), workspace });
  for (const { name, error } of results) await t.test(name, () => assert.ok(!error, error));
});
