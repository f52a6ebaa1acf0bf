// A server whose every repository names several new ones.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { limits, MemoryBackend } from '../../../src/core';
import { startMonitor } from '../monitor/harness';

function withEndlessLinks(t) {
  const furtherLinks = limits.furtherLinks;
  limits.furtherLinks = 200;
  t.after(() => (limits.furtherLinks = furtherLinks));
  const started = startMonitor(t, { pollMs: () => 0 });
  const counted = { surveys: 0 };
  started.keeper.connector.register('memory', () => new MemoryBackend());
  started.keeper.scanner.providers.push({
    system: 'endless',
    probe: async () => 'all',
    survey: async ({ location, url }) => {
      assert.ok(++counted.surveys < 5000);
      const links = [...'abcde'].map((name) => ({
        location: { ...location, path: `${location.path}/${name}` },
        scope: 'all',
      }));
      return { repository: url, links, suggestions: [], problems: [], osLockFiles: [], readLocks: async () => [] };
    },
  });
  return started;
}

const codesOf = (problems) => [...new Set(problems.map(({ code }) => code))];

test('a listing stops following them, and says so', async (t) => {
  const { errors } = await withEndlessLinks(t).keeper.list(['memory://test/a']);
  assert.deepEqual(codesOf(errors), ['too-large']);
});

test('the monitor stops following them, and says so', async (t) => {
  const { monitor, watch } = withEndlessLinks(t);
  await watch({ location: 'memory://test/a', recursive: false });
  assert.deepEqual(codesOf(monitor.snapshot.problems), ['too-large']);
});
