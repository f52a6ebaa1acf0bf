import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SavedStore } from '../../../src/core/credentials/saved-store';
import { Emitter } from '../../../src/core/support/emitter';

/** One keyring for several windows. Each call takes a turn, so that they interleave. */
function createVault(entries = {}) {
  const values = new Map(Object.entries(entries));
  const changed = new Emitter();
  let pending = 0;
  const later = (work) => (
    pending++,
    nextTurn()
      .then(work)
      .finally(() => pending--)
  );
  return {
    values,
    get: (key) => later(() => values.get(key)),
    store: (key, value) => later(() => (values.set(key, value), changed.emit({ key }))),
    delete: (key) => later(() => (values.delete(key), changed.emit({ key }))),
    onDidChange: changed.subscribe,
    async settle() {
      do await nextTurn();
      while (pending > 0);
    },
  };
}

const open = (vault) => new SavedStore(vault, assert.fail);
const ada = { scheme: 'https', host: 'h.test', user: 'ada' };

test('entries of format version 1 open, and are written in the same form', async () => {
  const stored = {
    'credential:["https","h.test",null,"ada"]': '{"version":1,"password":"sesame"}',
    'credential-index': '{"version":1,"keys":["credential:[\\"https\\",\\"h.test\\",null,\\"ada\\"]"]}',
  };
  assert.deepEqual(await open(createVault(stored)).lookUp({ scheme: 'https', host: 'h.test' }, assert.fail), {
    user: 'ada',
    password: 'sesame',
  });
  const vault = createVault();
  await open(vault).save(ada, 'sesame');
  assert.deepEqual(Object.fromEntries(vault.values), stored);
});

test('an entry answers only for its scheme, host, port and user', async () => {
  const store = open(createVault());
  await store.save(ada, 'sesame');
  assert.equal((await store.lookUp({ ...ada, port: 443 }, assert.fail)).password, 'sesame');
  for (const change of [{ scheme: 'http' }, { host: 'i.test' }, { port: 8443 }, { user: 'bo' }]) {
    for (const user of ['ada', undefined])
      assert.equal(await store.lookUp({ ...ada, user, ...change }, assert.fail), undefined);
  }
});

test('another window hears which login was saved or forgotten', async () => {
  const vault = createVault();
  const [one, two] = [open(vault), open(vault)];
  const heard = [];
  two.onDidChangeLogin((change) => heard.push(change));
  await one.save(ada, 'sesame').then(vault.settle);
  await one.forget(ada).then(vault.settle);
  assert.deepEqual(heard, [
    { key: ada, password: 'sesame' },
    { key: ada, password: undefined },
  ]);
});

test('two windows that write at once lose nothing', async () => {
  const vault = createVault();
  const [one, two] = [open(vault), open(vault)];
  await one.save({ ...ada, user: 'old' }, 'x');
  await Promise.all([
    one.save(ada, 'a'),
    two.save({ ...ada, user: 'bo' }, 'b'),
    two.forget({ ...ada, user: 'old' }),
    one.save({ ...ada, user: 'cy' }, 'c'),
  ]);
  await vault.settle();
  assert.deepEqual(
    (await open(vault).list()).map(({ user }) => user),
    ['ada', 'bo', 'cy'],
  );
});

test('a later format is reported and left as it is', async () => {
  const index = '{"version":2,"other":[]}';
  const vault = createVault({ 'credential:["https","h.test",null,"ada"]': '{"version":2}', 'credential-index': index });
  const warnings = [];
  assert.equal(await open(vault).lookUp(ada, (warning) => warnings.push(warning)), undefined);
  await open(vault).save({ ...ada, user: 'bo' }, 'b');
  assert.deepEqual([warnings.length, vault.values.get('credential-index')], [1, index]);
});

test('a keyring that fails or hangs is told of, without its own words', async () => {
  for (const [answer, code] of [
    [() => Promise.reject(new Error('marker')), 'io'],
    [() => new Promise(() => {}), 'timeout'],
  ]) {
    const troubles = [];
    const store = new SavedStore(
      { ...createVault(), get: answer, store: answer },
      (message) => troubles.push(message),
      20,
    );
    await assert.rejects(store.list(), { code });
    await assert.rejects(store.save(ada, 'marker'), { code });
    assert.deepEqual(
      troubles.map((message) => /keyring/.test(message) && !message.includes('marker')),
      [true, true],
    );
  }
});
