import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostname, userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

const nowInSeconds = () => Math.floor(Date.now() / 1000);

/** Real processes for the demo's locks to name: one that runs until `stop`, and one that has ended. */
export async function startHolders(user = userInfo().username) {
  const holder = (pid, since) => ({ host: hostname(), user, pid, since });
  // It ends when its input closes, so it cannot outlive the demo, however that ends.
  const running = spawn(process.execPath, ['-e', 'process.title = "brz push nightly-backup"; process.stdin.resume()'], {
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
