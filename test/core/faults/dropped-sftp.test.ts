import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { LockDirectory, Lockkeeper } from '../../../src/core';
import { intercept } from '../../support/faults';
import { needs } from '../../support/programs';
import { scratchFolder } from '../../support/scratch';
import { startRelay } from '../../support/servers/relay';
import { startSshd } from '../../support/servers/sshd';

const identity = { user: 'Ada', ownNames: [], stealDead: false };

test(
  'a real connection that drops during any call of take, release or break leaves what we report',
  needs('ssh'),
  async (t) => {
    const sshd = await startSshd();
    const relay = await startRelay(sshd.port);
    const keeper = new Lockkeeper({ environment: sshd.env, network: () => ({ ssh: 'builtin' }) });
    t.after(() => Promise.all([keeper.close(), relay.stop(), sshd.stop()]));

    const actions = {
      take: async ({ far }) => ({ act: () => far.attempt(), before: [], after: ['held'] }),
      release: async ({ far }) => (await far.attempt(), { act: () => far.unlock(), before: ['held'], after: [] }),
      break: async ({ far, near }) => {
        await near.attempt();
        const { fingerprint } = await near.peek();
        return {
          act: async () => assert.equal((await far.break(fingerprint)).outcome, 'broken'),
          before: ['held'],
          after: [],
        };
      },
    };
    for (const [title, prepare] of Object.entries(actions)) {
      for (let at = 0, calls = Infinity; calls >= at; at++) {
        const folder = scratchFolder();
        calls = -Infinity;
        const dropping = intercept(
          await keeper.connector.open(sshd.url('sftp', folder, relay.port)),
          (_name, _args, proceed) => {
            // The request goes out, and whatever answers it is lost.
            if (calls++ === at) relay.dropAtNextReply();
            return proceed();
          },
        );
        const [far, near] = [dropping, await keeper.connector.open(folder)].map(
          (transport) => new LockDirectory(transport, { identity }),
        );
        const { act, before, after } = await prepare({ far, near });
        calls = 0;
        const expected = await act().then(
          () => after,
          (error) => (assert.equal(error.code, 'connection-lost', error.message), before),
        );
        assert.deepEqual(readdirSync(folder), expected, `${title}, dropped at call ${at}`);
      }
    }
    assert.ok(relay.connections > 20);
  },
);
