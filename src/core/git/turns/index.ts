/** Lets Git commands take turns. The work is loaded only when it is asked for. */
import type { Lock } from '../../locks/lock';
import type { Environment } from '../../machine/environment';
import type { Contention } from './contention';
import type { ServeOptions, TurnServer } from './server';
import type { Caller } from './turn';
import type { Locks } from './way';

export interface HoldTurnOptions extends Omit<Caller, 'pid' | 'under'> {
  readonly waitMs?: number;
}

/** Git commands run under it if they have `folder` first on their PATH, and these variables. */
export interface HeldTurn {
  readonly folder: string;
  readonly variables: Readonly<Record<string, string>>;
  release(): Promise<void>;
}

export class Turns {
  constructor(
    private readonly environment: Environment,
    private readonly locks: Locks,
  ) {}

  async serve(options: ServeOptions = {}): Promise<TurnServer> {
    return (await import('./server')).TurnServer.start(this.environment, this.locks, options);
  }

  async hold(folder: string, { waitMs, ...caller }: HoldTurnOptions): Promise<HeldTurn> {
    const server = await this.serve({ waitMs });
    const turn = await server
      .hold(folder, caller)
      .catch((error: Error) => server.close().then(() => Promise.reject(error)));
    const variables = { ...server.variables, ...turn.variables };
    return { folder: server.folder, variables, release: () => server.close().finally(turn.release) };
  }

  /** Whether a command that this lock stopped met a live Git, for which it could have waited. */
  isCollision({ system, liveness, commandLine }: Lock): boolean {
    return (
      system === 'git' && liveness === 'alive' && /(^|[\\/])git(-[\w-]+)?(\.exe)?["']?( |$)/i.test(commandLine ?? '')
    );
  }

  /** Of the repository at a local folder: each command that has a turn which others wait for, with those others. */
  async contendedAt(folder: string): Promise<Contention[]> {
    return (await import('./contention')).contendedAt(folder);
  }
}
