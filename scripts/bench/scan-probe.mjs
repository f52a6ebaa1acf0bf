// Runs inside the extension host, and reports the longest time for which a refresh kept its event loop busy.
import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import * as vscode from 'vscode';
import { test } from '../../test/editor/host/runner.ts';

export { run } from '../../test/editor/host/runner.ts';

test('refresh', async () => {
  const api = await vscode.extensions.getExtension('lockkeeper.lockkeeper').activate();
  // During the first scan, other extensions are still loading, and their stalls would count as ours.
  await api.refresh();
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  const start = performance.now();
  await api.refresh();
  const scanMs = performance.now() - start;
  delays.disable();
  assert.notEqual(api.locks().length, 0);
  await writeFile(process.env.LOCKKEEPER_SCAN_REPORT, JSON.stringify({ stallMs: delays.max / 1e6, scanMs }));
});
