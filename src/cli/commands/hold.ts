import { displayUrl } from '../../core/doors/locations';
import { describeHolder, type Holder } from '../../core/doors/locks';
import { millisecondsOf, oneLocation } from '../shell/arguments';
import { commandIn, runWithin } from '../shell/child';
import type { Command } from '../shell/command';
import { warn } from '../shell/output';

export const holdCommand: Command = {
  name: 'hold',
  synopsis: '[--wait SECONDS] [--master] [--exclusive] LOCATION -- COMMAND...',
  summary: "Keep writers out of a location while a command runs, and exit with the command's status.",
  options: {
    wait: {
      value: 'SECONDS',
      help: 'Wait this long for a lock that someone else holds (default 0, and 300 for a turn)',
    },
    master: { help: "Hold a bound branch's master too" },
    exclusive: { help: 'Also keep out commands that only read the working tree, such as status and diff' },
  },

  async run(args, { keeper, interactive }) {
    const command = commandIn(args);
    const location = oneLocation(args.operands.slice(0, args.separatorAt));
    const waitMs = millisecondsOf(args, 'wait');
    const onWait = (url: string, holder: Holder): void => {
      if (waitMs) warn(`Waiting for ${displayUrl(url)}, held by ${describeHolder(holder)}.`);
    };
    return runWithin(args, async (signal) => {
      const turn = await keeper.holdTurn(location, { waitMs, command, signal, say: warn });
      if (turn) return turn;
      const extent = { master: args.has('master'), exclusive: args.has('exclusive') };
      const hold = await keeper.hold(location, { ...extent, waitMs, onWait, signal, interactive });
      for (const warning of hold.warnings ?? []) warn(warning);
      return hold;
    });
  },
};
