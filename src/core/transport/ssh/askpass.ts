/** Brings ssh's prompts to this process. Answers travel only through a socket in a private folder, and a pipe. */
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { mkdtemp, writeFile } from 'node:fs/promises';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { asDiskFull } from '../../machine/files';
import { LockkeeperError, messageOf } from '../../support/errors';
import { parseObject } from '../../support/json';
import { limits } from '../../support/limits';

export interface AskpassRequest {
  readonly prompt: string;
  /** `confirm` wants yes or no, and `none` wants no answer. */
  readonly kind: string;
  /** The ssh that asks. A jump host has one of its own. */
  readonly pid: number;
}

export interface Askpass {
  readonly environment: Readonly<Record<string, string>>;
  close(): void;
}

// In the editor the program is Electron. `exec` keeps ssh as the parent.
const LAUNCHER = `#!/bin/sh
ELECTRON_RUN_AS_NODE=1 NODE_OPTIONS= exec "$LOCKKEEPER_ASKPASS_NODE" "$0.cjs" "$1"
`;

const RELAY = `const socket = require('node:net').connect(require('node:path').join(__dirname, 'socket'));
socket.write(JSON.stringify({ prompt: process.argv[2], kind: process.env.SSH_ASKPASS_PROMPT, pid: process.ppid }) + '\\n');
process.exitCode = 1;
socket.on('error', () => {}).on('data', (answer) => {
  process.exitCode = 0;
  process.stdout.write(answer);
});
`;

/** `answer` must not reject. */
export async function startAskpass(answer: (request: AskpassRequest) => Promise<string | undefined>): Promise<Askpass> {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket);
    let text = '';
    socket.setEncoding('utf8').on('error', () => socket.destroy());
    socket.on('data', (chunk: string) => {
      text += chunk;
      if (text.length > limits.recordBytes) return void socket.destroy();
      if (!text.endsWith('\n')) return;
      const request = parseRequest(text);
      if (!request) return void socket.destroy();
      void answer(request).then((reply) => socket.end(reply === undefined ? '' : `${reply}\n`));
    });
  });
  let folder: string | undefined;
  const close = (): void => {
    server.close();
    for (const socket of sockets) socket.destroy();
    if (folder) rmSync(folder, { recursive: true, force: true });
  };
  try {
    folder = await mkdtemp(join(tmpdir(), 'lockkeeper-'));
    const launcher = join(folder, 'askpass');
    await Promise.all([writeFile(launcher, LAUNCHER, { mode: 0o700 }), writeFile(`${launcher}.cjs`, RELAY)]);
    await once(server.listen(join(folder, 'socket')), 'listening');
    return {
      environment: { SSH_ASKPASS: launcher, SSH_ASKPASS_REQUIRE: 'force', LOCKKEEPER_ASKPASS_NODE: process.execPath },
      close,
    };
  } catch (error) {
    close();
    throw (
      asDiskFull(error, folder ?? tmpdir()) ??
      new LockkeeperError(
        'io',
        `The socket for ssh's prompts could not be made (${messageOf(error)}). Set TMPDIR to a short, writable path.`,
      )
    );
  }
}

function parseRequest(text: string): AskpassRequest | undefined {
  const { prompt, kind, pid } = parseObject(text);
  if (typeof prompt !== 'string' || typeof pid !== 'number') return undefined;
  return { prompt, pid, kind: typeof kind === 'string' ? kind : '' };
}
