import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A TCP relay on loopback that adds real latency, caps bandwidth, counts, and can drop or mute connections.
 * `roundTripMs`, `bytesPerSecond`, `muted` and `refusing` may be changed while it runs. A new connection costs one round trip, as TCP's does.
 */
export async function startRelay(targetPort, { roundTripMs = 0, bytesPerSecond = Infinity } = {}) {
  const sockets = new Set();
  const relay = {
    port: 0,
    roundTripMs,
    bytesPerSecond,
    muted: false,
    refusing: false,
    connections: 0,
    open: 0,
    mostOpen: 0,
    bytesDown: 0,
    drop,
    dropAtNextReply,
    stop,
  };
  let dropsNextReply = false;
  // All connections share one line each way.
  const lineFreeAt = { up: 0, down: 0 };

  function forward(from, to, direction, notBefore) {
    const queue = [];
    let timer;
    function flush() {
      while (queue[0]?.at <= performance.now()) {
        const { chunk } = queue.shift();
        if (chunk) to.write(chunk);
        else to.end();
      }
      timer = queue.length > 0 ? setTimeout(flush, queue[0].at - performance.now()) : undefined;
    }
    function send(chunk) {
      if (relay.muted && chunk) return;
      if (dropsNextReply && direction === 'down') return drop();
      if (direction === 'down') relay.bytesDown += chunk?.length ?? 0;
      const now = performance.now();
      lineFreeAt[direction] =
        Math.max(lineFreeAt[direction], now) + (1000 * (chunk?.length ?? 0)) / relay.bytesPerSecond;
      queue.push({ chunk, at: Math.max(lineFreeAt[direction], notBefore) + relay.roundTripMs / 2 });
      if (!timer) flush();
    }
    from
      .on('data', send)
      .on('end', () => send(undefined))
      .on('error', () => to.destroy());
    from.once('close', () => sockets.delete(from));
    sockets.add(from);
  }

  const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    if (relay.refusing) return void client.destroy();
    relay.connections++;
    relay.mostOpen = Math.max(relay.mostOpen, ++relay.open);
    let counted = true;
    const closed = () => (counted && relay.open--, (counted = false));
    client.once('end', closed).once('close', closed);
    const upstream = connect({ port: targetPort, host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
    const connectedAt = performance.now() + relay.roundTripMs;
    forward(client, upstream, 'up', connectedAt);
    forward(upstream, client, 'down', connectedAt + relay.roundTripMs / 2);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  server.unref();
  relay.port = server.address().port;

  function dropAtNextReply() {
    dropsNextReply = true;
  }

  function drop() {
    dropsNextReply = false;
    for (const socket of sockets) socket.destroy();
  }

  function stop() {
    drop();
    return new Promise((resolve) => server.close(resolve));
  }
  return relay;
}

/** (Best time with delay − best time without) ÷ delay. */
export async function countRoundTrips(relay, work, { runs = 3, delayMs = 150 } = {}) {
  const best = { 0: Infinity, [delayMs]: Infinity };
  for (let run = 0; run < runs; run++) {
    for (const delay of [0, delayMs]) {
      relay.roundTripMs = delay;
      const start = performance.now();
      await work();
      best[delay] = Math.min(best[delay], performance.now() - start);
    }
  }
  relay.roundTripMs = 0;
  return Math.round((best[delayMs] - best[0]) / delayMs);
}
