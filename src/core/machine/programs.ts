import type { Environment } from './environment';

/** What a system needs to run its own program in a repository. */
export interface Programs {
  readonly environment: Environment;
  /** False while the person has not trusted what is open. It may change at any time. */
  readonly mayRun: () => boolean;
}

/** Gives a clause, or `undefined` if a program may be run there. */
export function whyNotRun({ mayRun }: Programs, { local }: { readonly local: boolean }): string | undefined {
  return !local
    ? 'it cannot be run on a server'
    : mayRun()
      ? undefined
      : 'it is not run in a folder that is not trusted';
}
