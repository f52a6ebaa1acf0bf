import { ifPresent } from '../../support/errors';
import type { Transport } from '../../transport/transport';
import { failureOf } from '../lock-removal';

/** It never fails: Clean Up removes what stays. */
export async function deleteLitter(files: Transport, paths: readonly string[]): Promise<void> {
  for (const path of paths) await failureOf(twice(() => ifPresent(files.uncancellable().delete(path))));
}

/** For steps that tidy up, and can be repeated: one failure should leave no litter. */
export function twice<T>(step: () => Promise<T>): Promise<T> {
  return step().catch(step);
}
