import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** With their twins, these lie below the ports that a system gives out by itself. */
const PORTS = { first: 12_000, count: 10_000 };

async function listenOn(port) {
  const server = createServer().listen(port, '127.0.0.1').unref();
  return once(server, 'listening').then(
    () => server,
    () => undefined,
  );
}

/** This process keeps the port's twin, so that no test beside it takes the port before its server has started. */
export async function freePort() {
  for (let tries = 0; tries < 100; tries++) {
    const port = PORTS.first + randomInt(PORTS.count);
    const server = (await listenOn(port + PORTS.count)) && (await listenOn(port));
    if (!server) continue;
    await new Promise((resolve) => server.close(resolve));
    return port;
  }
  throw new Error('No port is free on 127.0.0.1.');
}

function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1');
    socket.once('connect', () => (socket.destroy(), resolve(true))).once('error', () => resolve(false));
  });
}

/**
 * Starts a server in the foreground of its own process group, and waits for its loopback port.
 * It is stopped by its pid, by `stop` or when this process ends.
 */
export async function startServerProcess(program, args, { port, ...options }) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true, ...options });
  let output = '';
  let ended = false;
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => (output += chunk)).unref();
  const exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve)).then(
    () => (ended = true),
  );
  const kill = () => {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // It has already ended.
    }
  };
  process.once('exit', kill);
  for (let tries = 0; !(await accepts(port)); tries++) {
    if (ended || tries > 1500) throw new Error(`${program} did not start:\n${output}`);
    await sleep(20);
  }
  child.unref();
  return {
    port,
    pid: child.pid,
    output: () => output,
    stop: () => (process.off('exit', kill), child.ref(), kill(), exited),
  };
}
