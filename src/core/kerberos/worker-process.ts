import { fork, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import type { Environment } from '../machine/environment';
import type { GssAnswer, GssFailure, GssRequest } from './requests';

const IDLE_MS = 30_000;
/** Built, the worker lies beside the bundle. From source, it needs the loader that this process has. */
const fromSource = __filename.endsWith('.ts');

/** Of the whole process, so that its end takes one listener. */
const running = new Set<ChildProcess>();

/** One that waits for the KDC would not notice that we have gone. */
function killAll(): void {
  for (const child of running) child.kill('SIGKILL');
}

/** One process that calls GSSAPI. It ends when idle, when it is too slow, and with this process. */
export class WorkerProcess {
  nextContext = 0;
  private readonly child: ChildProcess;
  private readonly awaited: { resolve(answer: GssAnswer): void; timer: NodeJS.Timeout }[] = [];
  private readonly contexts = new Set<number>();
  private idleTimer: NodeJS.Timeout | undefined;
  private failure: GssFailure | undefined;

  constructor(environment: Environment) {
    this.child = fork(join(__dirname, fromSource ? 'worker.ts' : 'kerberos.js'), {
      env: { ...environment, ELECTRON_RUN_AS_NODE: '1' },
      execArgv: fromSource ? ['--import', 'tsx'] : [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.child.on('message', (answer: GssAnswer) => this.settle(answer));
    this.child.on('error', (error) => this.end({ cause: 'library', detail: error.message }));
    this.child.on('exit', (status, signal) =>
      this.end({ cause: 'library', detail: `its process ended with ${signal ?? status}` }),
    );
    this.child.unref();
    this.child.channel?.unref();
    if (running.add(this.child).size === 1) process.once('exit', killAll);
  }

  get ended(): boolean {
    return this.failure !== undefined;
  }

  /** Never rejects. Its timer keeps this process running while an answer matters. */
  ask(request: GssRequest, timeoutMs: number): Promise<GssAnswer> {
    if (this.failure) return Promise.resolve(this.failure);
    this.contexts[request.action === 'dispose' ? 'delete' : 'add'](request.context);
    clearTimeout(this.idleTimer);
    if (this.contexts.size === 0)
      this.idleTimer = setTimeout(() => this.end({ cause: 'other', detail: 'it was idle' }), IDLE_MS).unref();
    return new Promise((resolve) => {
      const timer = setTimeout(
        () => this.end({ cause: 'silent', detail: `no answer in ${timeoutMs / 1000} s` }),
        timeoutMs,
      );
      this.awaited.push({ resolve, timer: request.action === 'dispose' ? timer.unref() : timer });
      this.child.send(request);
    });
  }

  end(failure: GssFailure): void {
    this.failure ??= failure;
    clearTimeout(this.idleTimer);
    if (running.delete(this.child) && running.size === 0) process.off('exit', killAll);
    this.child.kill('SIGKILL');
    while (this.awaited.length > 0) this.settle(this.failure);
  }

  private settle(answer: GssAnswer): void {
    const first = this.awaited.shift();
    clearTimeout(first?.timer);
    first?.resolve(answer);
  }
}
