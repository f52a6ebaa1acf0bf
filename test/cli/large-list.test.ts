// A scan of many branches takes shortcuts, and must miss nothing.
import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Lockkeeper } from '../../src/core';
import { makeBranch } from '../core/monitor/harness';
import { plantLock } from '../support/brz';
import { listJson } from '../support/cli';
import { scratchFolder, writeFiles } from '../support/scratch';

const oddities = [
  (path) => plantLock(join(path, '.bzr/branch/lock')),
  (path) => plantLock(join(path, '.bzr/repository/lock')),
  (path) => mkdirSync(join(path, '.bzr/branch-lock/held')),
  (path) => writeFiles(path, { '.bzr/branch-format': 'Another format\n' }),
  (path) =>
    writeFiles(path, { '.bzr/checkout/lock/': '', '.bzr/branch/branch.conf': 'bound = True\nbound_location = lp:x\n' }),
  (path) => plantLock(join(makeBranch(join(path, 'nested')), '.bzr/branch/lock')),
  (path) => symlinkSync('box9:1', join(writeFiles(path, { '.hg/requires': '' }), '.hg/wlock')),
];

const folder = scratchFolder();
for (let index = 0; index < 20; index++) makeBranch(join(folder, `${index}-plain`));
oddities.forEach((spoil, index) => spoil(makeBranch(join(folder, `${index}-odd`))));

test('the command line finds what a scan without shortcuts does', async () => {
  const env = { HOME: scratchFolder() };
  const summary = ({ locks, errors }) => [...locks.map(({ url }) => url), ...errors.map(({ location }) => location)];
  const expected = summary(await new Lockkeeper({ environment: env }).list([folder], { recursive: true }));
  assert.ok(expected.length >= oddities.length);
  assert.deepEqual(summary(await listJson(['--recursive', folder], { env })), expected);
});
