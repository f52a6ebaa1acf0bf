import { printable } from '../../support/safe-text';
import { withSystemCase, type Environment } from '../environment';
import { findProgram } from '../find-program';
import { runProgram } from '../run-program';
import type { Snapshot } from '../snapshot';

/** What runs in one place beyond the border. Its pids mean nothing on this side. */
export interface Side extends Pick<Snapshot, 'processes' | 'pidSpace' | 'splitsArguments'> {
  /** Completes "in …". */
  readonly place: string;
  /** Why its processes are not known, as a clause. */
  readonly failure?: string;
  /** A dearer look that shows more of them. Gives `undefined` if it fails. */
  readonly closer?: () => Promise<Side | undefined>;
}

/** Gives a program's output, or `undefined` if it is absent, fails or is late. */
export type Ask = (
  program: string,
  parameters: readonly string[],
  options?: { readonly input?: string; readonly encoding?: 'utf16le' },
) => Promise<string | undefined>;

const DEADLINE_MS = 5000;

export const placeNamed = (kind: string, name: string): string => `${kind} ${printable(name, 60)}`;
export const unseen = (place: string): Side => ({ place, processes: [], failure: `${place} could not be looked into` });

/** Where the programs are if the PATH has been cut short, as it is for a Mac's applications. */
function usualFolders({ SystemRoot = 'C:\\Windows' }: Environment): string {
  if (process.platform === 'win32') return `;${SystemRoot}\\System32`;
  const system = '/mnt/c/Windows/System32';
  return [
    `:${system}:${system}/WindowsPowerShell/v1.0`,
    '/mnt/c/Program Files/Docker/Docker/resources/bin',
    '/Applications/Docker.app/Contents/Resources/bin',
  ].join(':');
}

export function askerIn(given: Environment): Ask {
  const own = withSystemCase(given);
  const searched = { PATH: (own.PATH ?? '') + usualFolders(own) };
  // These could send Docker to another machine, or change the encoding of WSL's answers.
  const environment = Object.fromEntries(Object.entries(given).filter(([name]) => !/^(DOCKER_|WSL_UTF8$)/i.test(name)));
  return async (name, parameters, { input, encoding } = {}) => {
    const program = await findProgram(process.platform === 'win32' ? name.replace(/\.exe$/, '') : name, searched);
    const result = await runProgram(program, parameters, {
      environment,
      input,
      encoding: 'latin1',
      deadlineMs: DEADLINE_MS,
    });
    if (result.outcome !== 'exited' || result.status !== 0) return undefined;
    return Buffer.from(result.output, 'latin1').toString(encoding);
  };
}
