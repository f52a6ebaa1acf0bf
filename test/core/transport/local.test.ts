import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { test, type TestContext } from 'node:test';
import { pathToFileURL } from 'node:url';
import { Lockkeeper } from '../../../src/core';
import { needs } from '../../support/programs';
import { directoryBehind, transportConformance } from '../../support/transport-conformance';

async function open(context: TestContext, { blocking = false, prefix = '' } = {}) {
  const behind = directoryBehind(context);
  return {
    ...behind,
    transport: await new Lockkeeper({ blocking }).connector.open(prefix + pathToFileURL(behind.directory).href),
  };
}

transportConformance('local', { links: true, modes: true }, open);
transportConformance('blocking local', { links: true, modes: true }, (context) => open(context, { blocking: true }));
transportConformance('readonly+ local', { readOnly: true }, (context) => open(context, { prefix: 'readonly+' }));

test('a named pipe is refused, not waited on', needs('mkfifo'), async (context) => {
  for (const blocking of [false, true]) {
    const { transport, directory } = await open(context, { blocking });
    execFileSync('mkfifo', [join(directory, 'info')]);
    await assert.rejects(transport.get('info'), { code: 'not-a-file' });
  }
});

test('a rename replaces neither an empty directory nor a file, since either may be a lock', async (context) => {
  const { transport, seed, contents } = await open(context);
  const files = { 'pending/info': 'ours', 'held/': '', a: 'a', b: 'b' };
  seed(files);
  await assert.rejects(transport.rename('pending', 'held'), { code: 'already-exists' });
  await assert.rejects(transport.rename('a', 'b'), { code: 'already-exists' });
  assert.deepEqual(contents(), files);
});

test('a link is described as a link, and resolved only on request', async (context) => {
  const { transport, seed } = await open(context);
  seed({ 'real/': '' });
  await transport.makeLink('link', 'real');
  await assert.rejects(transport.makeLink('link', 'other'), { code: 'already-exists' });
  assert.equal((await transport.stat('link')).kind, 'link');
  assert.equal(await transport.readLink('link'), 'real');
  assert.equal((await transport.clone('link').canonical()).url, transport.urlOf('real'));
});
