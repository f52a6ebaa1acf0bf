import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { describe, test } from 'node:test';
import { startCliOnTerminal } from '../support/cli';
import { createGit } from '../support/git';
import { keepOpen } from '../support/open-file';
import { needs } from '../support/programs';

describe('a stale lock that comes into use while the question is on the terminal', needs('git', 'python3'), () => {
  const git = createGit();

  async function confirmTooLate(t, name: string) {
    const tree = git.init(name);
    const lock = git.path(name, '.git/index.lock');
    await (await git.pauseInEditor(name)).kill();
    const terminal = startCliOnTerminal(['break', tree], git);
    t.after(() => terminal.child.kill());
    await terminal.waitFor(/Liveness: +stale[^]*Break this lock/);
    const user = await keepOpen(lock);
    t.after(user.close);
    terminal.type('y\r');
    await terminal.waitFor(/changed from "stale" to "in use"/);
    await terminal.waitFor(new RegExp(`Pid: +${user.pid}\\s[^]*still running[^]*Break this lock`));
    assert.ok(existsSync(lock));
    return { lock, terminal };
  }

  test('is asked about again, and kept on a no', async (t) => {
    const { lock, terminal } = await confirmTooLate(t, 'kept');
    terminal.type('n\r');
    assert.deepEqual([(await terminal.result).status, existsSync(lock)], [1, true]);
  });

  test('is broken only after both questions for a live holder', async (t) => {
    const { lock, terminal } = await confirmTooLate(t, 'broken');
    terminal.type('y\r');
    await terminal.waitFor(/Break it anyway/);
    terminal.type('y\r');
    assert.deepEqual([(await terminal.result).status, existsSync(lock)], [0, false]);
  });
});
