import { constants } from 'node:os';

const ENDING_SIGNALS: readonly NodeJS.Signals[] =
  process.platform === 'win32' ? ['SIGINT', 'SIGBREAK', 'SIGHUP'] : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];

/** What a shell reports for a process that this signal ended. */
export function statusOfSignal(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** While `work` runs, a signal that would end this process goes to `listener` instead. */
export async function catchingSignals<T>(
  listener: (signal: NodeJS.Signals) => void,
  work: () => Promise<T>,
): Promise<T> {
  for (const signal of ENDING_SIGNALS) process.on(signal, listener);
  try {
    return await work();
  } finally {
    for (const signal of ENDING_SIGNALS) process.off(signal, listener);
  }
}

/** A signal cancels the work instead of ending the process, so that its locks are released. */
export function cancellableBySignal<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  return catchingSignals(
    () => controller.abort(),
    () => work(controller.signal),
  );
}
