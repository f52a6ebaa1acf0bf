import assert from 'node:assert/strict';
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { systemWatchers } from '../../../src/core/machine/watching/tree-watch';
import { unwatched } from '../../../src/core/machine/watching/watchers';
import { limits } from '../../../src/core/support/limits';
import { silentLogger } from '../../../src/core/support/prompter';
import { plantLock } from '../../support/brz';
import { scratchFolder } from '../../support/scratch';
import {
  boundTo,
  isWatched,
  kernelWatches,
  linuxOnly,
  makeBranch,
  often,
  siteNames,
  startMonitor,
  until,
} from './harness';

/** Long enough for many reads, had there been any. */
const QUIET_MS = 120;

const lock = (branch, fields = {}) => plantLock(join(branch, '.bzr/branch/lock'), fields);
const unlock = (branch) => rmSync(join(branch, '.bzr/branch/lock/held'), { recursive: true });
const hasSites =
  (...names) =>
  (snapshot) =>
    !snapshot.scanning && siteNames(snapshot).join() === names.join();

/** Like the editor's watcher, it hears of everything below the folder. */
function hearingAll(folder) {
  const [system, asked] = [systemWatchers(silentLogger), []];
  const watchers = {
    watch(request, listener) {
      asked.push(request.path);
      const watch = system.watch({ path: request.path, recursive: request.recursive }, listener);
      return Object.assign(watch, { covers: (path) => path.startsWith(folder) });
    },
  };
  /** Its own watchers start a moment after it has promised to hear. */
  const hears = (...paths) => until(() => process.platform !== 'linux' || paths.every(isWatched));
  return { watchers, asked, hears };
}

test('a first scan and a refresh show a lock at once, but an event waits for it to last', async (t) => {
  const folder = scratchFolder();
  const [old, recent] = ['old', 'recent'].map((name) => makeBranch(join(folder, name)));
  lock(old);
  const { monitor, shows, watch } = startMonitor(t, { timing: { settleMs: 1e9 } });
  await watch(folder, old);
  assert.equal(monitor.snapshot.locks.length, 1);
  lock(recent);
  unlock(old);
  await shows(({ locks }) => locks.every(({ url }) => !url.includes('/old/')));
  assert.deepEqual(monitor.snapshot.locks, []);
  await monitor.refresh();
  assert.equal(monitor.snapshot.locks.length, 1);
  assert.equal(monitor.snapshot.scanning, false);
});

test('reading again without a change tells nobody', async (t) => {
  const branch = makeBranch(scratchFolder());
  lock(branch);
  const { monitor, history, watch } = startMonitor(t);
  await watch(branch);
  const count = history.length;
  await monitor.recheck(monitor.snapshot.locks[0].url);
  await monitor.retry(monitor.snapshot.sites[0].url);
  assert.equal(history.length, count);
});

test('repositories come and go, and a deleted one leaves no problem', async (t) => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'plain'));
  const { history, shows, watch } = startMonitor(t, { timing: { settleMs: 200 } });
  await watch(folder);
  makeBranch(join(folder, 'node_modules/hidden'));
  makeBranch(join(folder, 'new/nested'));
  makeBranch(join(folder, 'plain'));
  await shows(hasSites('nested', 'plain'));
  rmSync(join(folder, 'new'), { recursive: true });
  rmSync(join(folder, 'plain/.bzr'), { recursive: true });
  await shows(({ sites }) => sites.length === 0);
  assert.deepEqual(
    history.flatMap(({ problems }) => problems),
    [],
  );
});

test('a branch that takes the name of another is the one that is watched', async (t) => {
  const folder = scratchFolder();
  const branch = makeBranch(join(folder, 'trunk'));
  const { shows, watch } = startMonitor(t);
  await watch(folder);
  renameSync(branch, join(folder, 'moved'));
  makeBranch(branch);
  await shows(hasSites('moved', 'trunk'));
  lock(branch);
  await shows(({ locks }) => locks.length === 1 && locks[0].url.includes('/trunk/'));
});

test('a deep repository is found through a hint, or else by rediscovery', async (t) => {
  const folder = scratchFolder();
  const deep = join(folder, 'a/b/c/d/e');
  mkdirSync(deep, { recursive: true });
  const listeners = new Map();
  const watchers = { watch: ({ path }, listener) => (listeners.set(path, listener), unwatched) };
  const [hinted, patrolled] = [startMonitor(t, { watchers }), startMonitor(t, { timing: { rediscovery: often } })];
  await Promise.all([hinted.watch(folder), patrolled.watch(folder)]);
  makeBranch(deep);
  await patrolled.shows(hasSites('e'));
  assert.deepEqual(siteNames(hinted.monitor.snapshot), []);
  listeners.get(folder)(join(deep, '.bzr/branch-format'), true);
  await hinted.shows(hasSites('e'));
});

test('a location that must have a repository is a problem until it has one', async (t) => {
  const location = join(scratchFolder(), 'not/yet');
  const { monitor, shows, watch } = startMonitor(t);
  await watch({ location, recursive: false, optional: false });
  assert.deepEqual(
    monitor.snapshot.problems.map(({ code }) => code),
    ['not-found'],
  );
  makeBranch(location);
  await shows((snapshot) => hasSites('yet')(snapshot) && snapshot.problems.length === 0);
});

test('a cycle of bindings is followed, and dropped when nothing leads to it', async (t) => {
  const [start, one, two] = ['start', 'one', 'two'].map((name) => join(scratchFolder(), name));
  makeBranch(start, boundTo(`file://${one}`));
  makeBranch(one, boundTo(`file://${two}`));
  makeBranch(two, boundTo(`file://${one}`));
  const { shows, watch } = startMonitor(t);
  await watch({ location: start, recursive: false });
  lock(two);
  await shows(({ locks }) => locks.length === 1);
  writeFileSync(join(start, '.bzr/branch/branch.conf'), '');
  await shows((snapshot) => hasSites('start')(snapshot) && snapshot.locks.length === 0);
});

test('a chain of bindings ends at the limit, with a problem', async (t) => {
  const folder = scratchFolder();
  for (let index = 0; index < limits.linkHops + 4; index++)
    makeBranch(join(folder, `b${index}`), boundTo(`file://${folder}/b${index + 1}`));
  const { monitor, watch } = startMonitor(t);
  await watch({ location: join(folder, 'b0'), recursive: false });
  assert.equal(siteNames(monitor.snapshot).length, limits.linkHops + 1);
  assert.deepEqual(
    monitor.snapshot.problems.map(({ code }) => code),
    ['too-large'],
  );
});

test('a site that cannot be read keeps its lock as unread, and recovers', async (t) => {
  const branch = makeBranch(scratchFolder());
  lock(branch);
  const { monitor, shows, watch } = startMonitor(t);
  await watch(branch);
  writeFileSync(join(branch, '.bzr/branch-format'), 'A format of the future\n');
  await shows(({ problems }) => problems.length > 0);
  const { locks, unread, problems } = monitor.snapshot;
  assert.deepEqual([...unread.keys()], [locks[0].url]);
  assert.equal(typeof problems[0].lastSeen, 'number');
  makeBranch(branch);
  await shows(
    (snapshot) => snapshot.problems.length === 0 && snapshot.unread.size === 0 && snapshot.locks.length === 1,
  );
});

test('polling takes over when the system has no watchers left', async (t) => {
  const branch = makeBranch(scratchFolder());
  const { shows, watch } = startMonitor(t, { maxWatchers: 0, timing: { unwatched: often } });
  await watch(branch);
  lock(branch);
  await shows(({ locks }) => locks.length === 1);
});

test('refreshes add no watchers, and removing a location closes its own', linuxOnly, async (t) => {
  const before = kernelWatches();
  const { monitor, watch } = startMonitor(t);
  await watch(makeBranch(scratchFolder()));
  const watching = kernelWatches();
  assert.ok(watching > before);
  for (let round = 0; round < 20; round++) await monitor.refresh();
  assert.equal(kernelWatches(), watching);
  await watch();
  await until(() => kernelWatches() === before);
  assert.deepEqual(monitor.snapshot.sites, []);
});

test('a branch with nothing to report costs no watch of its own, until something happens in it', async (t) => {
  const folder = scratchFolder();
  const branches = ['a', 'b', 'c', 'd'].map((name) => makeBranch(join(folder, name)));
  const { watchers, asked, hears } = hearingAll(folder);
  const { shows, watch, monitor } = startMonitor(t, { watchers });
  await watch(folder);
  assert.deepEqual(siteNames(monitor.snapshot), ['a', 'b', 'c', 'd']);
  const inert = branches.filter((branch) => !asked.some((path) => path.startsWith(branch)));
  assert.equal(inert.length, 3);
  await hears(...inert.map((branch) => join(branch, '.bzr/branch/lock')));
  lock(inert[0]);
  await shows(({ locks }) => locks.length === 1 && locks[0].url.includes(inert[0]));
  unlock(inert[0]);
  rmSync(inert[1], { recursive: true });
  await shows((snapshot) => snapshot.locks.length === 0 && siteNames(snapshot).length === 3);
});

test('a master with nothing to report hears of the locks that its checkout does not ask about', async (t) => {
  const folder = scratchFolder();
  const masters = ['a', 'b'].map((name) => makeBranch(join(folder, name)));
  const checkouts = masters.map((master) => makeBranch(scratchFolder(), boundTo(`file://${master}`)));
  const { watchers, hears } = hearingAll(folder);
  const { shows, watch } = startMonitor(t, { watchers });
  await watch(folder, ...checkouts);
  await hears(...masters.map((master) => join(master, '.bzr/branch-lock')));
  await delay(QUIET_MS);
  for (const master of masters) plantLock(join(master, '.bzr/branch-lock'));
  await shows(({ locks }) => locks.filter(({ kind }) => kind === 'control').length === 2);
});

test('once a search has met a branch, it reads those that seem locked before it tests the others', async (t) => {
  const folder = scratchFolder();
  for (const name of 'abcdef') makeBranch(join(folder, 'group', name));
  for (const name of 'cf') lock(join(folder, 'group', name));
  const steps = [];
  await startMonitor(t).keeper.scanner.find(folder, {
    recursive: true,
    onSite: ({ site }) => delay(5).then(() => void steps.push(basename(site.url))),
    takeInert: () => steps.push('-') > 0,
  });
  assert.match(steps.join(''), /^-(cf|fc)---$/);
});

test('a search that blocks ends when it is cancelled', async (t) => {
  const folder = scratchFolder();
  for (const name of 'abc') makeBranch(join(folder, name));
  const controller = new AbortController();
  const takeInert = t.mock.fn(() => (controller.abort(), true));
  const search = startMonitor(t).keeper.scanner.find(folder, { recursive: true, takeInert, signal: controller.signal });
  await assert.rejects(search, { code: 'cancelled' });
  assert.equal(takeInert.mock.callCount(), 1);
});

test('many folders whose searches wait for their locks do not keep those from being read', async (t) => {
  const top = scratchFolder();
  const folders = Array.from({ length: 20 }, (_, index) => join(top, `${index}`));
  for (const folder of folders) lock(makeBranch(join(folder, 'trunk')));
  const { monitor, watch } = startMonitor(t, hearingAll(top));
  await watch(...folders);
  assert.equal(monitor.snapshot.locks.length, folders.length);
});

test('a damaged site and its location do not keep each other busy', async (t) => {
  const folder = scratchFolder();
  const branch = makeBranch(join(folder, 'trunk'));
  const { keeper, shows, watch } = startMonitor(t);
  await watch(folder);
  const { mock } = t.mock.method(keeper.scanner, 'explore');
  writeFileSync(join(branch, '.bzr/branch-format'), 'A format of the future\n');
  await shows(({ problems }) => problems.length > 0);
  for (let turns = 0; mock.callCount() > 0; turns++) {
    assert.ok(turns < 20, 'The site is read again and again.');
    mock.resetCalls();
    await delay(QUIET_MS);
  }
});

test('a search that fails in an unforeseen way is a problem, and the scan ends', async (t) => {
  const { keeper, monitor, watch } = startMonitor(t);
  t.mock.method(keeper.scanner, 'find', () => Promise.reject(new TypeError('Injected.')));
  await watch(scratchFolder());
  assert.deepEqual(
    monitor.snapshot.problems.map(({ code, message }) => [code, message]),
    [['io', 'Injected.']],
  );
});

test('a lock that the watcher was not yet ready for is found by a second search, whatever the first cost', async (t) => {
  const folder = scratchFolder();
  const branches = ['a', 'b'].map((name) => makeBranch(join(folder, name)));
  const deaf = { watch: () => ({ ...unwatched, failed: false, covers: () => true }) };
  const rediscovery = { everyMs: 0, budget: 1e-9 };
  const { keeper, shows, begin } = startMonitor(t, { watchers: deaf, timing: { rediscovery } });
  const find = keeper.scanner.find.bind(keeper.scanner);
  const lockAfterwards = (...call) => find(...call).finally(() => lock(branches[1]));
  t.mock.method(keeper.scanner, 'find', lockAfterwards, { times: 1 });
  begin(folder);
  await shows(({ locks }) => locks.length === 1);
});

test('a scan of many locked branches is not drawn while their reads are under way', async (t) => {
  const folder = scratchFolder();
  for (const name of 'abc') lock(makeBranch(join(folder, name)));
  const { keeper, history, watch } = startMonitor(t);
  // The clock stands still, so that a loaded machine does not use up the longest wait.
  const now = performance.now();
  t.mock.method(performance, 'now', () => now);
  const explore = keeper.scanner.explore.bind(keeper.scanner);
  t.mock.method(keeper.scanner, 'explore', (found, rules) =>
    delay(found.directory.url.endsWith('/c') ? QUIET_MS : 0).then(() => explore(found, rules)),
  );
  await watch(folder);
  assert.deepEqual([...new Set(history.map(({ locks }) => locks.length).filter(Boolean))], [3]);
});

test('the first change after a scan is read at once, and only the next has to wait', async (t) => {
  const branch = makeBranch(scratchFolder());
  const { monitor, shows, watch } = startMonitor(t, { timing: { throttleMs: [1e9, 1e9], settleMs: 0 } });
  await watch({ location: branch, recursive: false });
  lock(branch);
  await shows(({ locks }) => locks.length === 1);
  unlock(branch);
  await delay(QUIET_MS);
  assert.equal(monitor.snapshot.locks.length, 1);
});

test('an event that arrives late, for a place that has been removed, leaves the monitor at rest', async (t) => {
  const listeners = [];
  const watchers = { watch: ({ path }, listener) => (listeners.push(() => listener(path, true)), unwatched) };
  const { watch } = startMonitor(t, { watchers });
  await watch(makeBranch(scratchFolder()));
  await watch();
  for (const tell of listeners) tell();
  await delay(QUIET_MS);
  await until(() => !process.getActiveResourcesInfo().includes('Immediate'));
});
