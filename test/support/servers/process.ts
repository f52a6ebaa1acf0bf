import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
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
