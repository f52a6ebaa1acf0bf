import { setTimeout as delay } from 'node:timers/promises';
import { LockkeeperError } from './errors';

/** Who is calling. Connections are shared, so this travels with each call. */
export interface Call {
  readonly signal?: AbortSignal;
  /** A person is waiting and may be asked. Without it, nothing prompts. */
  readonly interactive?: boolean;
  /** Told of each password that a server accepts. The signal says when to give up what that password opened. */
  readonly onSignIn?: (withdrawn: AbortSignal) => void;
}

export function cancelled(): LockkeeperError {
  return new LockkeeperError('cancelled', 'Cancelled.');
}

export function throwIfCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancelled();
}

export async function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  try {
    await delay(milliseconds, undefined, { signal });
  } catch {
    throw cancelled();
  }
}

/** One listener a signal: adding thousands to an EventTarget takes quadratic time. */
const waiters = new WeakMap<AbortSignal, Set<() => void>>();

/** Calls `listener` on cancellation, and gives the function that stops listening. */
export function onCancel(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (!signal) return () => undefined;
  if (signal.aborted) {
    listener();
    return () => undefined;
  }
  const listeners = waiters.get(signal) ?? new Set();
  if (!waiters.has(signal)) {
    waiters.set(signal, listeners);
    signal.addEventListener('abort', () => listeners.forEach((waiter) => waiter()), { once: true });
  }
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Stops waiting on cancellation. The work itself goes on. */
export function cancellable<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stopListening = onCancel(signal, () => reject(cancelled()));
    work.then(resolve, reject).finally(stopListening);
  });
}

/** Stops waiting after a time. The work itself goes on. */
export function withDeadline<T>(work: Promise<T>, milliseconds: number, onLate: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(onLate()), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
