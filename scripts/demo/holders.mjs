import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostname, userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

const nowInSeconds = () => Math.floor(Date.now() / 1000);
const holder = (pid, since) => ({ host: hostname(), user: userInfo().username, pid, since });

/** Real processes for the demo's locks to name: one that runs until `stop`, and one that has ended. */
export async function startHolders() {
  // It ends when its input closes, so it cannot outlive the demo, however that ends.
  const running = spawn(process.execPath, ['-e', 'process.stdin.resume()', 'nightly-backup'], {
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const ended = spawn(process.execPath, ['-e', ''], { stdio: 'ignore' });
  await Promise.all([once(running, 'spawn'), once(ended, 'exit')]);
  // A holder counts as alive only if it started before its lock, whose time is in whole seconds.
  await sleep(1000);
  return {
    live: holder(running.pid, nowInSeconds()),
    dead: holder(ended.pid, nowInSeconds() - 47 * 60),
    stop: () => running.stdin.destroy(),
  };
}
