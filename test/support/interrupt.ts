/** Stops a real program at an exact system call, with strace. Guard with `needs('strace')`. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

const injecting = (path, injection) => ['-f', '-qq', '-o', '/dev/null', '-P', path, '-e', `inject=${injection}`];

/** A SIGKILL just before the command renames `path`, as it does to commit a lock. */
export function killAtRename(path, command, options) {
  spawnSync('strace', [...injecting(path, '?rename,?renameat,?renameat2:signal=KILL'), ...command], options);
}

/** Keeps the command from deleting `path`, as it does to release a lock. Returns once `isThere(pid)`. */
export async function hangAtUnlink(t, path, command, options, isThere) {
  const args = [...injecting(path, '?unlink,?unlinkat:delay_enter=600s'), ...command];
  const tracer = spawn('strace', args, { ...options, detached: true, stdio: 'ignore' });
  const ended = once(tracer, 'exit');
  const isRunning = () => tracer.exitCode === null && tracer.signalCode === null;
  async function kill() {
    if (isRunning()) process.kill(-tracer.pid, 'SIGKILL');
    await ended;
  }
  t.after(kill);
  while (isRunning()) {
    const pid = Number.parseInt(readFileSync(`/proc/${tracer.pid}/task/${tracer.pid}/children`, 'utf8'));
    if (pid && isThere(pid)) return { pid, kill };
    await delay(10);
  }
  throw new Error(`${command.join(' ')} ended without deleting ${path}.`);
}
