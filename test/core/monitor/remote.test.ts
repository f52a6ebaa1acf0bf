import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { LockkeeperError } from '../../../src/core/support/errors';
import { MemoryBackend } from '../../../src/core/transport/memory';
import { scratchFolder } from '../../support/scratch';
import { boundTo, branchFiles, makeBranch, siteNames, startMonitor, until } from './harness';

const INFO = '.bzr/branch/lock/held/info';
/** Long enough for many polls, had there been any. */
const QUIET_MS = 120;

/** Servers under `mem://`. A server's `after` runs between finding each answer and giving it. */
function serve(keeper) {
  const servers = {};
  const at = (host) => (servers[host] ??= createServer());
  keeper.connector.register('mem', ({ host }) => (at(host).opened++, at(host).backend));
  return at;
}

function createServer() {
  const disk = new MemoryBackend();
  const server = { opened: 0, calls: [], after: undefined, backend: { capabilities: disk.capabilities } };
  for (const verb of ['get', 'stat', 'list']) {
    server.backend[verb] = async (path, ...rest) => {
      server.calls.push({ path, ...rest.at(-1) });
      const answer = disk[verb](path, ...rest);
      await answer.catch(() => undefined);
      await server.after?.(path, rest.at(-1));
      return answer;
    };
  }
  server.write = async (path, text) => {
    for (const { index } of path.matchAll(/(?<=.)\//g))
      await disk.mkdir(path.slice(0, index), undefined).catch(() => undefined);
    if (!path.endsWith('/')) await disk.write(path, Buffer.from(text), undefined);
  };
  server.branch = async (path, settings = '') => {
    for (const [name, text] of Object.entries({ ...branchFiles, '.bzr/branch/branch.conf': settings }))
      await server.write(`${path}/${name}`, text);
  };
  server.lock = (path, pid) =>
    server.write(`${path}/${INFO}`, `hostname: box9\nnonce: n${pid}\npid: ${pid}\nstart_time: 1700000000\nuser: Bo\n`);
  return server;
}

async function setUp(t, options = {}) {
  const started = startMonitor(t, options);
  const at = serve(started.keeper);
  await at('one').branch('/trunk');
  return { ...started, at, server: at('one') };
}

const trunk = { location: 'mem://one/trunk', recursive: false, optional: false };
const failWith = (code) => () => Promise.reject(new LockkeeperError(code, 'Injected.'));
const hang = () => new Promise(() => undefined);

test('a poll reads only locks, and never prompts', async (t) => {
  const { server, shows, watch } = await setUp(t, { timing: { pollsPerSurvey: 1e6 } });
  await watch(trunk);
  server.calls.length = 0;
  await server.lock('/trunk', 7);
  await shows(({ locks }) => locks[0]?.holder.pid === 7);
  assert.deepEqual(
    server.calls.filter(({ path, interactive }) => interactive || !/lock/.test(path)),
    [],
  );
});

test('polls stop without the focus, and catch up with it', async (t) => {
  const { server, monitor, shows, watch } = await setUp(t);
  monitor.setFocused(false);
  await watch(trunk);
  server.calls.length = 0;
  await server.lock('/trunk', 7);
  await delay(QUIET_MS);
  assert.deepEqual(server.calls, []);
  monitor.setFocused(true);
  await shows(({ locks }) => locks.length === 1);
});

test('an outage keeps the last locks as unread, and ends by itself', async (t) => {
  const { server, monitor, shows, watch } = await setUp(t);
  await server.lock('/trunk', 7);
  await watch(trunk);
  server.after = failWith('unreachable');
  await shows(({ unread }) => unread.size === 1);
  await monitor.refresh();
  assert.equal(monitor.snapshot.locks.length, 1);
  assert.ok(monitor.snapshot.problems.length > 0);
  assert.ok(monitor.snapshot.problems.every(({ code, lastSeen }) => code === 'unreachable' && lastSeen > 0));
  server.after = undefined;
  await shows(({ unread, problems, locks }) => unread.size === 0 && problems.length === 0 && locks.length === 1);
});

for (const code of ['sign-in-required', 'authentication-failed', 'host-key', 'certificate']) {
  test(`after ${code}, only a retry contacts the server`, async (t) => {
    const { server, monitor, shows, watch } = await setUp(t, { timing: { pollsPerSurvey: 1e6 } });
    await watch(trunk);
    server.after = failWith(code);
    await shows(({ problems }) => problems.length > 0);
    server.calls.length = 0;
    await delay(QUIET_MS);
    assert.deepEqual(server.calls, []);
    server.after = (_path, call) => (call.interactive ? (server.after = undefined) : failWith(code)());
    await monitor.retry(monitor.snapshot.problems[0].location, { interactive: true });
    assert.deepEqual(monitor.snapshot.problems, []);
    await server.lock('/trunk', 7);
    await shows(({ locks }) => locks.length === 1);
  });
}

test('a server that hangs delays no other, and cancelling makes it a problem', async (t) => {
  const { at, server, monitor, shows, begin } = await setUp(t);
  await server.lock('/trunk', 7);
  await at('slow').branch('/trunk');
  at('slow').after = hang;
  begin('mem://slow/trunk', trunk);
  await shows(({ locks }) => locks.length === 1);
  assert.equal(monitor.snapshot.scanning, true);
  monitor.cancel();
  await shows(({ scanning }) => !scanning);
  assert.ok(
    monitor.snapshot.problems.some(({ location, code }) => location === 'mem://slow/trunk' && code === 'cancelled'),
  );
  at('slow').after = undefined;
  await monitor.refresh();
  assert.deepEqual(monitor.snapshot.problems, []);
});

test('a cancelled refresh keeps what was known, and polling goes on', async (t) => {
  const { server, monitor, shows, watch } = await setUp(t);
  await server.lock('/trunk', 7);
  await watch(trunk);
  await assert.rejects(monitor.refresh({ signal: AbortSignal.abort() }), { code: 'cancelled' });
  assert.deepEqual(
    [monitor.snapshot.locks.length, monitor.snapshot.problems, monitor.snapshot.scanning],
    [1, [], false],
  );
  await server.lock('/trunk', 8);
  await shows(({ locks }) => locks[0]?.holder.pid === 8);
});

test('a late answer does not overwrite a newer one', async (t) => {
  const { server, monitor, watch } = await setUp(t, { pollMs: () => 0 });
  await server.lock('/trunk', 7);
  await watch(trunk);
  let answer;
  server.after = (path) => path.endsWith(INFO) && !answer && new Promise((resolve) => (answer = resolve));
  const late = monitor.refresh();
  await until(() => answer);
  await server.lock('/trunk', 8);
  await monitor.refresh();
  answer();
  await late;
  assert.equal(monitor.snapshot.locks[0].holder.pid, 8);
});

test('a server that a file names is not opened until it is allowed, nor after that is withdrawn', async (t) => {
  let allowed = false;
  const { server, monitor, watch } = await setUp(t, { mayContact: () => allowed });
  await server.lock('/trunk', 7);
  await watch({ location: makeBranch(scratchFolder(), boundTo('mem://one/trunk')), recursive: false });
  assert.deepEqual(
    monitor.snapshot.problems.map(({ location, code }) => [location, code]),
    [['mem://one/trunk', 'consent-required']],
  );
  assert.equal(server.opened, 0);
  allowed = true;
  await monitor.retry('mem://one/trunk');
  assert.deepEqual([monitor.snapshot.locks.length, monitor.snapshot.problems], [1, []]);
  allowed = false;
  server.calls.length = 0;
  await monitor.refresh();
  assert.deepEqual([monitor.snapshot.locks, monitor.snapshot.problems[0].code], [[], 'consent-required']);
});

test('a watched server may lead to itself, but not to another or to a network share', async (t) => {
  const { at, server, monitor, watch } = await setUp(t);
  await server.branch('/trunk', boundTo('mem://one/master'));
  await server.branch('/master', boundTo('mem://other/master'));
  await watch(trunk, {
    location: makeBranch(scratchFolder(), boundTo('file://files.example.test/share')),
    recursive: false,
  });
  assert.ok(siteNames(monitor.snapshot).includes('master'));
  assert.deepEqual(
    monitor.snapshot.problems.map(({ location, code }) => `${code} ${location}`),
    ['consent-required file://files.example.test/share', 'consent-required mem://other/master'],
  );
  assert.equal(at('other').opened, 0);
});

test('a change of consent starts and stops the polling of a server', async (t) => {
  let allowed = false;
  const { keeper, server, monitor, shows, watch } = await setUp(t, { mayContact: () => allowed });
  await server.lock('/trunk', 7);
  const checkout = makeBranch(scratchFolder(), boundTo(trunk.location));
  await watch(checkout);
  const { errors } = await keeper.list([checkout], { mayContact: () => false });
  assert.deepEqual([errors.map(({ code }) => code), server.calls], [['consent-required'], []]);
  allowed = true;
  await monitor.reconsider();
  await shows(({ locks, problems }) => locks.length === 1 && problems.length === 0);
  allowed = false;
  await monitor.reconsider();
  assert.deepEqual(
    [monitor.snapshot.locks, monitor.snapshot.problems.map(({ code }) => code)],
    [[], ['consent-required']],
  );
  server.calls.length = 0;
  await delay(QUIET_MS);
  assert.deepEqual(server.calls, []);
});

test('a withheld location is shown, and not even a retry contacts it', async (t) => {
  const { server, monitor, watch } = await setUp(t);
  const withheld = { location: trunk.location, code: 'consent-required', message: 'Allow it.' };
  await watch({ ...trunk, withheld });
  await monitor.retry(trunk.location, { interactive: true });
  await monitor.refresh();
  assert.deepEqual([monitor.snapshot.problems, server.opened], [[withheld], 0]);
});

test('a shorter interval does not wait for the longer one to end', async (t) => {
  let pollMs = 1e8;
  const { server, monitor, shows, watch } = await setUp(t, { pollMs: () => pollMs });
  await watch(trunk);
  await server.lock('/trunk', 7);
  pollMs = 10;
  monitor.replan();
  await shows(({ locks }) => locks[0]?.holder.pid === 7);
});

test('a lock is shown while the search below it goes on, and stays if that is cancelled', async (t) => {
  const { server, monitor, shows, begin } = await setUp(t);
  await server.lock('/trunk', 7);
  await server.write('/trunk/vast/file', '');
  server.after = (path) => path === '/trunk/vast' && hang();
  begin(trunk.location);
  await shows(({ locks }) => locks.length === 1);
  assert.equal(monitor.snapshot.scanning, true);
  monitor.cancel();
  await shows(({ scanning }) => !scanning);
  const { locks, problems } = monitor.snapshot;
  assert.deepEqual(
    [locks.length, problems.map(({ location, code }) => `${code} ${location}`)],
    [1, ['cancelled mem://one/trunk']],
  );
});

test('removing a location ends its first search, but not the read of a site that another has too', async (t) => {
  const { server, history, shows, begin } = await setUp(t);
  await server.lock('/trunk', 7);
  await server.write('/vast/file', '');
  const waiting = new Map();
  server.after = (path, { signal }) =>
    (path === '/vast' || path.endsWith(INFO)) && !waiting.has(path) && waiting.set(path, signal) && hang();
  begin('mem://one/');
  await until(() => waiting.size === 2);
  begin('mem://one/', trunk);
  await delay(QUIET_MS);
  begin(trunk);
  assert.equal(waiting.get('/vast').aborted, true);
  await shows(({ locks, scanning }) => locks.length === 1 && !scanning);
  assert.deepEqual(
    history.flatMap(({ problems }) => problems),
    [],
  );
});
