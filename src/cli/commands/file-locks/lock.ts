import { isDone } from '../../../core/doors/file-locks';
import { UsageError } from '../../shell/arguments';
import type { Command } from '../../shell/command';
import { checkFiles, forEachTree, report } from './targets';
import { consentOptions, Trees } from './trees';

export const lockCommand: Command = {
  name: 'lock',
  synopsis: '[--message TEXT] FILE...',
  summary: 'Lock files on their server.',
  options: {
    message: { short: 'm', value: 'TEXT', help: 'Tell others why, where the system keeps a comment with a lock' },
    ...consentOptions,
  },
  trustsRepository: true,

  run(args, context) {
    if (args.operands.length === 0) throw new UsageError('Name the files to lock.');
    checkFiles(args.operands);
    return Trees.during(args, context, (trees) =>
      forEachTree(trees, args.operands, async (tree, names) => {
        const results = await tree.lock([...names.keys()], {
          ...trees.call,
          comment: args.text('message'),
          onResult: (result) => report(result, names.get(result.path)),
        });
        return results.every(isDone);
      }),
    );
  },
};
