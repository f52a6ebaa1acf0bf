import type { ChildProcess } from 'node:child_process';
import { isatty } from 'node:tty';
import { displayUrl } from '../../core/doors/locations';
import { describeHolder, type Holder } from '../../core/doors/locks';
import { hasCode, messageOf, systemCodeOf } from '../../core/doors/support';
import { millisecondsOf, oneLocation, quoteArgument, UsageError } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { warn } from '../shell/output';
import { catchingSignals, statusOfSignal } from '../shell/signals';

/** As in a shell. */
const CANNOT_RUN = 126;
const NOT_FOUND = 127;

export const holdCommand: Command = {
  name: 'hold',
  synopsis: '[--wait SECONDS] [--master] [--exclusive] LOCATION -- COMMAND...',
  summary: "Keep writers out of a location while a command runs, and exit with the command's status.",
  options: {
    wait: { value: 'SECONDS', help: 'Wait this long for a lock that someone else holds (default 0)' },
    master: { help: "Hold a bound branch's master too" },
    exclusive: { help: 'Also keep out commands that only read the working tree, such as status and diff' },
  },

  async run(args, { keeper, interactive }) {
    const [program, ...parameters] = args.operands.slice(args.separatorAt ?? args.operands.length);
    if (!program) throw new UsageError('Give the command to run after --.');
    const location = oneLocation(args.operands.slice(0, args.separatorAt));
    const waitMs = millisecondsOf(args, 'wait') ?? 0;
    // Node alone cannot run a batch file on Windows, or find a program by PATHEXT.
    const { default: spawn } = await import('cross-spawn');

    const waiting = new AbortController();
    let child: ChildProcess | undefined;
    const onSignal = (signal: NodeJS.Signals): void => {
      if (!child) waiting.abort(signal);
      else if (!reachesWholeGroup(signal)) child.kill(signal);
    };
    const onWait = (url: string, holder: Holder): void => {
      if (waitMs > 0) warn(`Waiting for ${displayUrl(url)}, held by ${describeHolder(holder)}.`);
    };
    const interruptedStatus = (): number => statusOfSignal(waiting.signal.reason as NodeJS.Signals);

    return catchingSignals(onSignal, async () => {
      const extent = { master: args.has('master'), exclusive: args.has('exclusive') };
      const options = { ...extent, waitMs, onWait, signal: waiting.signal, interactive };
      const hold = await keeper.hold(location, options).catch((error: unknown) => {
        if (!waiting.signal.aborted || !hasCode(error, 'cancelled')) throw error;
      });
      try {
        if (waiting.signal.aborted) return interruptedStatus();
        for (const warning of hold?.warnings ?? []) warn(warning);
        // With --json, standard output is for the document alone.
        child = spawn(program, parameters, { stdio: ['inherit', args.has('json') ? 2 : 'inherit', 'inherit'] });
        return await statusOf(child);
      } catch (error) {
        return reportFailureToStart(program, error);
      } finally {
        // This is also where a lock that was broken meanwhile comes to light.
        await hold?.release().catch((error: unknown) => warn(messageOf(error)));
      }
    });
  },
};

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
