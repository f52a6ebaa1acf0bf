import { MemoryBackend, parseLocation, Transport } from '../../src/core';

/** Sends each backend call through `around(name, args, proceed)`, which may delay, fail or replace it. */
export function intercept(transport, around) {
  return transport.withBackend(
    (backend) =>
      new Proxy(backend, {
        get(target, name) {
          const member = target[name];
          if (typeof member !== 'function') return member;
          return async (...args) => around(name, args, (...changed) => member.apply(target, changed.length > 0 ? changed : args), target);
        },
      }),
  );
}

/** As some servers do: a rename onto a directory "succeeds" by moving the source into it. */
export function withRenameIntoDirectory(transport) {
  return intercept(transport, async (name, [from, to, call], proceed, backend) => {
    if (name !== 'rename') return proceed();
    // Both are tried in one step, as on the server.
    const direct = proceed();
    const inside = backend.rename(from, `${to}/${from.split('/').at(-1)}`, call);
    return direct.then(() => inside.catch(() => undefined), () => inside);
  });
}

export function memoryTransport() {
  return Transport.over(new MemoryBackend(), parseLocation('memory://test/'));
}
