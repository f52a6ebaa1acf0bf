import { join } from 'node:path';
import { python } from '../brz';
import { freePort, startServerProcess } from './process';

/** `brz serve` on a directory. `url` takes a path below it. */
export async function startBrzServe(root, env, { writable = true } = {}) {
  const port = await freePort();
  const args = [
    'serve',
    '--listen=127.0.0.1',
    `--port=${port}`,
    `--directory=${root}`,
    ...(writable ? ['--allow-writes'] : []),
  ];
  const server = await startServerProcess('brz', args, { port, env });
  return { ...server, url: (path = '', at = port) => `bzr://127.0.0.1:${at}/${path}` };
}

/** Breezy's WSGI application on a directory. Its `output` has a line for each request. */
export async function startSmartWsgi(root, env) {
  const port = await freePort();
  const server = await startServerProcess(python, [join(__dirname, 'smart-wsgi.py'), root, String(port)], {
    port,
    env,
  });
  return { ...server, url: (path = '') => `bzr+http://127.0.0.1:${port}/code/${path}` };
}
