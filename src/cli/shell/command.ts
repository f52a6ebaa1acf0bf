import type { Prompter } from '../../core/doors/support';
import type { Lockkeeper } from '../../core/lockkeeper';

export const exitStatus = { done: 0, failed: 1, usage: 2 } as const;

export interface Option {
  /** The placeholder in the help, such as `SECONDS`. An option without one is a switch. */
  readonly value?: string;
  readonly short?: string;
  readonly help: string;
}

export type Options = Readonly<Record<string, Option>>;

export const yesOption: Options = { yes: { short: 'y', help: 'Do not ask. Needed without a terminal' } };

export interface Arguments {
  has(option: string): boolean;
  text(option: string): string | undefined;
  /** Every word that is not an option, in order. */
  readonly operands: readonly string[];
  /** How many of the operands came before `--`. Absent if there was none. */
  readonly separatorAt: number | undefined;
}

export interface Context {
  readonly keeper: Lockkeeper;
  /** Absent without a terminal, where nothing may prompt. */
  readonly prompter: Prompter | undefined;
  /** There is a prompter, so the core may ask. */
  readonly interactive: boolean;
}

export interface Command {
  readonly name: string;
  /** What follows the name in a usage line. */
  readonly synopsis: string;
  readonly summary: string;
  readonly options: Options;
  /**
   * What `--json` prints beside `errors` on failure, so that a script finds the fields that it expects.
   * A command without one has no document of its own, and gets one made of its lines.
   */
  readonly emptyDocument?: object;
  /** As with the system's own program, running it lets the repository's own configuration name programs and logins. */
  readonly trustsRepository?: boolean;
  /** Gives the exit status. */
  run(args: Arguments, context: Context): Promise<number>;
}
