import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createBrz } from '../../support/brz';
import { contend } from '../../support/contention';
import { needs } from '../../support/programs';
import { startSshd } from '../../support/servers/sshd';

function assertOrderly({ refusals, staleBreaks, ...harm }) {
  assert.deepEqual(harm, { lostUpdates: 0, litter: [], wrongBreaks: 0 });
  assert.ok(refusals > 0 && staleBreaks > 0, 'the contenders met');
}

test('we and Breezy contend for a local lock, and no update is lost', needs('brz'), async () => {
  assertOrderly(await contend(300, createBrz().env, (path) => `file://${path}`));
});

test('we and Breezy contend for a lock over sftp, and no update is lost', needs('brz', 'ssh'), async (t) => {
  const sshd = await startSshd();
  t.after(sshd.stop);
  assertOrderly(await contend(200, createBrz(sshd.env).env, (path) => sshd.url('sftp', path)));
});
