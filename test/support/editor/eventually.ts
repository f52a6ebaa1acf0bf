import { setTimeout as sleep } from 'node:timers/promises';

/** Repeats `check` until it stops throwing, and gives its result. When time is up, its last error is thrown. */
export async function eventually(check, timeoutMs = 40_000) {
  const deadline = Date.now() + timeoutMs;
  // Each look costs the browser some work, which a long wait should not keep from the editor.
  for (let pauseMs = 25; ; pauseMs = Math.min(pauseMs * 1.5, 150)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() >= deadline) throw error;
      await sleep(pauseMs);
    }
  }
}
