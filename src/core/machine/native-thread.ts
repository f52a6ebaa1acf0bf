/**
 * Native calls block, so they run on a thread of their own. Its entry loads koffi and passes a table of functions to
 * `serve`; `NativeThread` calls them by name. Arguments and answers are plain data.
 */
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import { messageOf } from '../support/errors';

type Calls = Record<string, (input: never) => unknown>;
/** `failure` is a clause. */
export type Answer<T> = { readonly value: T; readonly failure?: never } | { readonly value?: never; failure: string };

const PATIENCE_MS = 15_000;
const firstLine = (error: unknown): string => messageOf(error).split('\n')[0]?.trim().replace(/\.$/, '') ?? '';
const notLoaded = (error: unknown): Answer<never> => ({
  failure: `Lockkeeper's native part could not be loaded (${firstLine(error)})`,
});

export async function serve(load: () => Promise<Calls>): Promise<void> {
  const { parentPort } = await import('node:worker_threads');
  const loading = load();
  loading.catch(() => undefined);
  parentPort?.on('message', ({ id, name, input }: { id: number; name: string; input: never }) => {
    void loading
      .then((calls) => ({ value: calls[name]?.(input) }), notLoaded)
      .catch((error: unknown) => ({ failure: firstLine(error) }))
      .then((answer) => parentPort.postMessage({ id, answer }));
  });
}

/** Starts on first use, and keeps the process alive only while an answer is awaited. */
export class NativeThread<T extends Calls> {
  private worker: Worker | undefined;
  private readonly awaited = new Map<number, (answer: Answer<never>) => void>();
  private lastId = 0;

  /** @param bundle The entry's file name in dist. */
  constructor(private readonly bundle: string) {}

  /** Never rejects. */
  async ask<Name extends keyof T>(name: Name, input: Parameters<T[Name]>[0]): Promise<Answer<ReturnType<T[Name]>>> {
    const threads = await import('node:worker_threads');
    try {
      this.worker ??= this.listenTo(new threads.Worker(join(__dirname, this.bundle), { execArgv: [] }));
    } catch (error) {
      return notLoaded(error);
    }
    const [worker, id] = [this.worker, ++this.lastId];
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.abandon(worker, { failure: 'the system took too long' }), PATIENCE_MS);
      this.awaited.set(id, (answer) => {
        clearTimeout(timer);
        this.awaited.delete(id);
        resolve(answer);
      });
      worker.postMessage({ id, name, input });
    });
  }

  private listenTo(worker: Worker): Worker {
    worker.on('message', ({ id, answer }: { id: number; answer: Answer<never> }) => this.awaited.get(id)?.(answer));
    worker.on('error', (error) => this.abandon(worker, notLoaded(error)));
    worker.unref();
    return worker;
  }

  private abandon(worker: Worker, answer: Answer<never>): void {
    if (this.worker !== worker) return;
    this.worker = undefined;
    void worker.terminate();
    for (const settle of [...this.awaited.values()]) settle(answer);
  }
}
