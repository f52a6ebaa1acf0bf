import { messageOf } from '../../core/doors/support';
import { millisecondsOf, UsageError } from '../shell/arguments';
import { commandIn, runWithin } from '../shell/child';
import type { Command } from '../shell/command';
import { warn } from '../shell/output';

export const runCommand: Command = {
  name: 'run',
  synopsis: '[--wait SECONDS] [--stale] -- COMMAND...',
  summary: 'Run a command whose Git commands take turns, so that none fails on a lock, and exit with its status.',
  options: {
    wait: { value: 'SECONDS', help: 'How long a Git command waits for its turn (default 300)' },
    stale: { help: 'Also break stale locks that no queued command left' },
  },

  async run(args, { keeper }) {
    if (commandIn(args).length < args.operands.length) throw new UsageError('Give only options before --.');
    const options = { waitMs: millisecondsOf(args, 'wait'), breaksStale: args.has('stale') };
    return runWithin(args, async () => {
      const server = await keeper.turns
        .serve(options)
        .catch((error: unknown) => warn(`${messageOf(error)} The command runs without turns.`));
      if (server?.warning) warn(server.warning);
      return { folder: server?.folder, variables: server?.variables, release: async () => server?.close() };
    });
  },
};
