import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Lockkeeper } from '../../../src/core/lockkeeper';
import { Monitor } from '../../../src/core/monitor/monitor';
import { systemWatchers } from '../../../src/core/machine/watching/tree-watch';
import { silentLogger } from '../../../src/core/support/prompter';
import { scratchFolder } from '../../support/scratch';

const never = { everyMs: 1e9, budget: 1 };
export const often = { everyMs: 20, budget: 1 };

/** Short delays, and no patrol that could hide a missed event. */
const quick = {
  settleMs: 30,
  debounceMs: 2,
  throttleMs: [5, 5],
  pulseMs: 20,
};
const noPatrols = { running: never, held: never, unwatched: never, safety: never, rediscovery: never };

export const branchFiles = {
  '.bzr/branch-format': 'Bazaar-NG meta directory, format 1\n',
  '.bzr/branch-lock/': '',
  '.bzr/repository/format': 'Bazaar repository format 2a (needs bzr 1.16 or later)\n',
  '.bzr/repository/lock/': '',
  '.bzr/branch/format': 'Bazaar Branch Format 7 (needs bzr 1.6)\n',
  '.bzr/branch/branch.conf': '',
  '.bzr/branch/lock/': '',
};

export const boundTo = (url) => `bound = True\nbound_location = ${url}\n`;

export function makeBranch(path, settings = '') {
  for (const [name, text] of Object.entries({ ...branchFiles, '.bzr/branch/branch.conf': settings })) {
    mkdirSync(name.endsWith('/') ? join(path, name) : dirname(join(path, name)), { recursive: true });
    if (!name.endsWith('/')) writeFileSync(join(path, name), text);
  }
  return path;
}

export async function until(condition, describe = () => '') {
  const deadline = Date.now() + 20_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`Never happened: ${condition}\n${describe()}`);
    await delay(5);
  }
}

export function startMonitor(
  t,
  { env = { HOME: scratchFolder() }, timing = {}, maxWatchers = undefined, ...options } = {},
) {
  const keeper = new Lockkeeper({ environment: env });
  const monitor = new Monitor(keeper, {
    watchers: systemWatchers(silentLogger, maxWatchers),
    exclude: () => ['node_modules'],
    mayContact: () => false,
    pollMs: () => 10,
    timing: { ...quick, ...noPatrols, ...timing },
    ...options,
  });
  const history = [];
  monitor.onDidChange((snapshot) => history.push(snapshot));
  t.after(() => monitor.dispose());
  const shows = (condition) =>
    until(
      () => condition(monitor.snapshot),
      () => `${condition}\n${JSON.stringify(monitor.snapshot, null, 1)}`,
    );
  const begin = (...locations) =>
    monitor.setLocations(
      locations.map((location) => ({
        recursive: true,
        optional: true,
        ...(location.location ? location : { location }),
      })),
    );
  const watch = (...locations) => (begin(...locations), shows(({ scanning }) => !scanning));
  return { keeper, monitor, history, shows, begin, watch };
}

/** The last segment of each site, leaving out Breezy's configuration. */
export const siteNames = ({ sites }) =>
  sites
    .filter(({ scope }) => scope !== 'config')
    .map(({ url }) => url.split('/').pop())
    .sort();

function inotifyLines() {
  const read = (name) => {
    try {
      return readFileSync(`/proc/self/fdinfo/${name}`, 'utf8');
    } catch {
      return '';
    }
  };
  return readdirSync('/proc/self/fdinfo').flatMap((name) => read(name).match(/^inotify .*/gm) ?? []);
}

/** How many directories the kernel watches for this process. */
export const kernelWatches = () => inotifyLines().length;

export const isWatched = (path) =>
  inotifyLines().some((line) => line.includes(` ino:${statSync(path).ino.toString(16)} `));

export const linuxOnly = process.platform === 'linux' ? {} : { skip: 'needs Linux' };
