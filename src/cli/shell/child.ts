/** Runs the user's command as a shell would. */
import type { ChildProcess } from 'node:child_process';
import { delimiter } from 'node:path';
import { isatty } from 'node:tty';
import { messageOf, systemCodeOf } from '../../core/doors/support';
import { quoteArgument, UsageError } from './arguments';
import { exitStatus, type Arguments } from './command';
import { warn } from './output';
import { catchingSignals, statusOfSignal } from './signals';

/** As in a shell. */
const CANNOT_RUN = 126;
const NOT_FOUND = 127;

/** What is kept up for as long as the command runs. */
export interface Surroundings {
  /** Goes first on its PATH. */
  readonly folder?: string;
  readonly variables?: Readonly<Record<string, string>>;
  release(): Promise<void>;
}

export function commandIn(args: Arguments): string[] {
  const command = args.operands.slice(args.separatorAt ?? args.operands.length);
  if (!command[0]) throw new UsageError('Give the command to run after --.');
  return command;
}

/** Gives the command's status. A signal that comes before its start cancels `prepare`. */
export async function runWithin(
  args: Arguments,
  prepare: (signal: AbortSignal) => Promise<Surroundings>,
): Promise<number> {
  const [program = '', ...parameters] = commandIn(args);
  // Node alone cannot run a batch file on Windows, or find a program by PATHEXT.
  const { default: spawn } = await import('cross-spawn');
  const waiting = new AbortController();
  let child: ChildProcess | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    if (!child) waiting.abort(signal);
    else if (!reachesWholeGroup(signal)) child.kill(signal);
  };
  return catchingSignals(onSignal, async () => {
    const around = await prepare(waiting.signal).catch((error: unknown) => {
      if (!waiting.signal.aborted) throw error;
    });
    try {
      if (waiting.signal.aborted) return statusOfSignal(waiting.signal.reason as NodeJS.Signals);
      // Windows spells it in any case.
      const path = Object.keys(process.env).find((name) => name.toUpperCase() === 'PATH') ?? 'PATH';
      const first = around?.folder && { [path]: [around.folder, process.env[path] ?? []].flat().join(delimiter) };
      // With --json, standard output is for the document alone.
      const stdio = ['inherit', args.has('json') ? 2 : 'inherit', 'inherit'] as const;
      child = spawn(program, parameters, {
        stdio: [...stdio],
        env: { ...process.env, ...around?.variables, ...first },
      });
      return await statusOf(child);
    } catch (error) {
      return reportFailureToStart(program, error);
    } finally {
      // This is also where a lock that was broken meanwhile comes to light.
      await around?.release().catch((error: unknown) => warn(messageOf(error)));
    }
  });
}

/** A terminal sends these keys' signals to the command too, and many programs take a second one as "skip the clean-up". */
function reachesWholeGroup(signal: NodeJS.Signals): boolean {
  return ['SIGINT', 'SIGQUIT', 'SIGBREAK'].includes(signal) && isatty(0);
}

function statusOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    // A signal that cannot be delivered is an error too, but then the command still runs and needs its locks.
    child.on('error', (error) => {
      // On Windows it is cmd.exe that starts, and then finds no such command.
      if (child.pid === undefined || systemCodeOf(error) === 'ENOENT') reject(error);
      else warn(messageOf(error));
    });
    child.on('exit', (status, signal) => resolve(signal ? statusOfSignal(signal) : (status ?? exitStatus.failed)));
  });
}

function reportFailureToStart(program: string, error: unknown): number {
  const code = systemCodeOf(error);
  const cause =
    code === 'ENOENT'
      ? 'was not found. Check its name and PATH'
      : code === undefined
        ? `cannot be run: ${messageOf(error)}`
        : `cannot be run (${code}). Check that it is executable`;
  warn(`The command ${quoteArgument(program)} ${cause}.`);
  return code === 'ENOENT' ? NOT_FOUND : CANNOT_RUN;
}
