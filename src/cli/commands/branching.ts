/** `sprout` and `push`. */
import type { Transfer } from '../../core/doors/maintenance';
import { checkLocations, UsageError } from '../shell/arguments';
import { exitStatus, type Arguments, type Command } from '../shell/command';
import { keepHeapSmall } from '../shell/heap';
import { print, showingProgress, warn } from '../shell/output';
import { cancellableBySignal } from '../shell/signals';

function sourceAndTarget({ operands }: Arguments): [string, string] {
  const [source, target, ...more] = checkLocations(operands);
  if (source === undefined || target === undefined || more.length > 0)
    throw new UsageError('Name two locations: the source, and then the target. Write . for the current directory.');
  return [source, target];
}

function report({ done, warnings }: Transfer): number {
  print(done);
  warnings.forEach(warn);
  return exitStatus.done;
}

export const sproutCommand: Command = {
  name: 'sprout',
  synopsis: '[--revision NUMBER-OR-ID] [--no-tree] SOURCE TARGET',
  summary: 'Make a new Bazaar branch with its files in a new or empty folder, without brz.',
  options: {
    revision: { short: 'r', value: 'NUMBER-OR-ID', help: 'Start at this revision or tag, and not at the latest' },
    'no-tree': { help: 'Copy the history only, and write no working files' },
  },

  async run(args, { keeper: { branching }, interactive }) {
    const [source, target] = sourceAndTarget(args);
    const choices = { interactive, revision: args.text('revision'), tree: args.has('no-tree') ? false : undefined };
    await keepHeapSmall();
    return report(
      await cancellableBySignal((signal) =>
        showingProgress((onProgress) => branching.sprout(source, target, { ...choices, signal, onProgress })),
      ),
    );
  },
};

export const pushCommand: Command = {
  name: 'push',
  synopsis: 'SOURCE TARGET',
  summary: "Send a Bazaar branch's new revisions and tags to another, without brz. It refuses if they have diverged.",
  options: {},

  async run(args, { keeper: { branching }, interactive }) {
    const [source, target] = sourceAndTarget(args);
    await keepHeapSmall();
    return report(
      await cancellableBySignal((signal) =>
        showingProgress((onProgress) => branching.push(source, target, { interactive, signal, onProgress })),
      ),
    );
  },
};
