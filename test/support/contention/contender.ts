// `contender.ts URL take COUNTER TIMES` starts when its input ends. `contender.ts URL break` stops then.
import { once } from 'node:events';
import { readFileSync, writeFileSync, writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { LockDirectory, Lockkeeper } from '../../../src/core';

const [url, role, counter, times] = process.argv.slice(2);

async function take(lock) {
  await once(process.stdin.resume(), 'end');
  let refusals = 0;
  for (let done = 0; done < Number(times); done++) {
    await lock.wait({ timeoutMs: 120_000, pollMs: 3, onHolder: () => refusals++ });
    const count = Number(readFileSync(counter, 'utf8'));
    await delay(1);
    writeFileSync(counter, String(count + 1));
    await lock.unlock();
    await delay(1);
  }
  return { refusals };
}

async function breakStaleViews(lock) {
  const result = { tries: 0, broken: 0 };
  process.stdin.resume();
  for (let earlier; !process.stdin.readableEnded; await delay(5)) {
    const now = await lock.peek();
    if (earlier && now?.fingerprint !== earlier.fingerprint) {
      const { outcome } = await lock.break(earlier.fingerprint);
      result.tries++;
      if (outcome !== 'changed' && outcome !== 'released') result.broken++;
    }
    earlier = now;
  }
  return result;
}

async function main() {
  const keeper = new Lockkeeper();
  const lock = new LockDirectory(await keeper.connector.open(`${url}/lock`), { identity: await keeper.userConfig() });
  await lock.peek();
  writeSync(3, 'ready');
  console.log(JSON.stringify(await (role === 'take' ? take(lock) : breakStaleViews(lock))));
  await keeper.close();
}

void main();
