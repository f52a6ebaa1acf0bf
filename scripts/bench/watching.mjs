// Ways to measure a monitor in this process.
import { setTimeout as delay } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { loadCore } from '../lib/harness.mjs';

const { Lockkeeper } = loadCore('lockkeeper');
const { Monitor } = loadCore('monitor/monitor');
const { systemWatchers } = loadCore('machine/watching/tree-watch');
const { silentLogger } = loadCore('support/prompter');

/** Runs `measure(monitor, scanMs)` once a new monitor has scanned the locations. */
export async function watching(environment, locations, measure) {
  const keeper = new Lockkeeper({ environment });
  const monitor = new Monitor(keeper, {
    watchers: systemWatchers(silentLogger),
    exclude: () => [],
    mayContact: () => false,
    pollMs: () => 30_000,
  });
  try {
    const watch = () =>
      monitor.setLocations(locations.map((location) => ({ location, recursive: true, optional: false })));
    return await measure(monitor, await timeUntil(monitor, ({ scanning }) => !scanning, watch));
  } finally {
    monitor.dispose();
    await keeper.close();
  }
}

/** Milliseconds from `act` until the snapshot meets the condition. */
export async function timeUntil(monitor, condition, act) {
  const started = performance.now();
  act?.();
  while (!condition(monitor.snapshot)) {
    if (performance.now() - started > 120_000) throw new Error(`The monitor never showed ${condition}.`);
    await delay(5);
  }
  return performance.now() - started;
}

/** In percent. */
export async function shareOfCore(work) {
  const [usage, started] = [process.cpuUsage(), performance.now()];
  await work();
  const { user, system } = process.cpuUsage(usage);
  return (user + system) / 10 / (performance.now() - started);
}

/** The heap in MB, once garbage has been collected. */
export async function liveHeap() {
  setFlagsFromString('--expose-gc');
  await delay(1000);
  runInNewContext('gc')();
  await delay(1000);
  return process.memoryUsage().heapUsed / 1e6;
}
