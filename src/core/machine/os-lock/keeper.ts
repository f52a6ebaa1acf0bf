import { spawn, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { withDeadline } from '../../support/cancellation';
import { KEEPER_FLAG, type Attempt, type Request } from './attempt';

/** Built, the worker lies beside the bundle. From source, it needs the loader that this process has. */
const entry = __filename.endsWith('.ts')
  ? ['--import', 'tsx', join(__dirname, 'worker.ts')]
  : [join(__dirname, 'os-lock.js')];
const PATIENCE_MS = 30_000;

/** A process that keeps at most one lock. It keeps this one running only while an answer is awaited. */
export class Keeper {
  /** Resolves with how it ended. */
  readonly ended: Promise<string>;
  private readonly child: ChildProcess;

  constructor() {
    const child = spawn(process.execPath, [...entry, KEEPER_FLAG], {
      cwd: __dirname,
      env: { ...process.env, ELECTRON_RUN_AS_NODE: '1', NODE_OPTIONS: '' },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      // Ctrl-C reaches the whole group, and the lock must outlast the clean-up that follows.
      detached: true,
      windowsHide: true,
    });
    this.child = child;
    this.ended = new Promise((resolve) => {
      child.on('exit', (status, signal) => resolve(`it ended with ${signal ?? status}`));
      child.on('error', (error) => child.pid === undefined && resolve(error.message));
    });
    child.unref();
    child.channel?.unref();
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  get isRunning(): boolean {
    return this.child.connected;
  }

  /** One request at a time. */
  ask(request: Request): Promise<Attempt> {
    const answer = new Promise<Attempt>((resolve, reject) => {
      this.child.once('message', resolve);
      void this.ended.then((cause) => reject(new Error(cause)));
      if (this.isRunning) this.child.send(request);
    });
    return withDeadline(answer, PATIENCE_MS, () => new Error('it took too long'));
  }

  /** Waits for its end, but not for long: one that is stuck on a dead disk ends late. */
  async end(): Promise<void> {
    this.child.kill('SIGKILL');
    await withDeadline(this.ended, 2000, () => new Error('it is stuck')).catch(() => undefined);
  }
}
