import { Lockkeeper, LockkeeperError, MemoryBackend, parseLocation, Transport } from '../../src/core';
import { LocalBackend } from '../../src/core/transport/local';

/** Sends each backend call through `around(name, args, proceed)`, which may delay, fail or replace it. */
export function interceptBackend(backend, around) {
  return new Proxy(backend, {
    get(target, name) {
      const member = target[name];
      if (typeof member !== 'function') return member;
      return async (...args) => around(name, args, () => member.apply(target, args), target);
    },
  });
}

export function intercept(transport, around) {
  return transport.withBackend((backend) => interceptBackend(backend, around));
}

/** As some servers do: a rename onto a directory "succeeds" by moving the source into it. */
export function withRenameIntoDirectory(transport) {
  return intercept(transport, async (name, [from, to, call], proceed, backend) => {
    if (name !== 'rename') return proceed();
    // Both are tried in one step, as on the server.
    const direct = proceed();
    const inside = backend.rename(from, `${to}/${from.split('/').at(-1)}`, call);
    return direct.then(
      () => inside.catch(() => undefined),
      () => inside,
    );
  });
}

export function memoryTransport() {
  return Transport.over(new MemoryBackend(), parseLocation('memory://test/'));
}

/** What can happen at one call. After a kill, no later call has any effect. */
const faultKinds = {
  failure: { made: false, code: 'io' },
  'drop before': { made: false, code: 'connection-lost' },
  'drop after': { made: true, code: 'connection-lost' },
  kill: { made: false, code: 'unreachable', lasts: true },
};

const READS = /^(get|readRanges|stat|list|readLink|realPath|listFilesBelow)$/;
/** A read changes nothing. So a drop after it is a drop before it, and a kill there leaves what one at the next change does. */
const NEEDS_A_CHANGE = ['drop after', 'kill'];

/**
 * Runs `trial(keeper, fault)` with each kind of fault at each local call in turn, until a run has too few calls to meet it.
 * Calls count from `fault.arm()`, and only those that `counts(name)` accepts. Gives the number of trials.
 */
export async function withEachFault(environment, trial, counts = () => true, kinds = Object.keys(faultKinds)) {
  let trials = 0;
  const reads = new Set();
  for (const kind of kinds) {
    const { made, code, lasts } = faultKinds[kind];
    for (let at = 0, struck = true; struck; at++) {
      if (NEEDS_A_CHANGE.includes(kind) && reads.has(at)) continue;
      trials++;
      let calls = -Infinity;
      struck = false;
      const keeper = new Lockkeeper({ environment });
      keeper.connector.register('file', () =>
        interceptBackend(new LocalBackend('', true), async (name, _args, proceed) => {
          const strikes = counts(name) && calls++ === at;
          if (!strikes && !(struck && lasts)) return proceed();
          if (strikes && READS.test(name)) reads.add(at);
          struck = true;
          if (made) await proceed().catch(() => undefined);
          throw new LockkeeperError(code, `Injected ${kind}.`);
        }),
      );
      await trial(keeper, { kind, at, arm: () => (calls = 0), disarm: () => (calls = -Infinity) }).catch((error) => {
        error.message = `With a ${kind} at call ${at}: ${error.message}`;
        throw error;
      });
    }
  }
  return trials;
}
