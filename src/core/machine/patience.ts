/** A look-up can hang for good: on a disk whose server is away, or in a process that is stuck. */
const PATIENCE_MS = 5000;

/** Gives `undefined` if the work takes too long. The work itself cannot be stopped. */
export async function withinPatience<T>(work: Promise<T>, milliseconds = PATIENCE_MS): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  try {
    return await Promise.race([
      work,
      new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), milliseconds))),
    ]);
  } finally {
    clearTimeout(timer);
  }
}
