import { isDone } from '../../../core/doors/file-locks';
import { UsageError } from '../../shell/arguments';
import type { Command } from '../../shell/command';
import { checkFiles, forEachTree, report } from './targets';
import { consentOptions, Trees } from './trees';

export const lockCommand: Command = {
  name: 'lock',
  synopsis: 'FILE...',
  summary: 'Lock files on their server. They need not exist yet.',
  options: consentOptions,
  trustsRepository: true,

  run(args, context) {
    if (args.operands.length === 0) throw new UsageError('Name the files to lock.');
    checkFiles(args.operands);
    return Trees.during(args, context, (trees) =>
      forEachTree(trees, args.operands, async (tree, names) => {
        const results = await tree.lock([...names.keys()], {
          ...trees.call,
          onResult: (result) => report(result, names.get(result.path)),
        });
        return results.every(isDone);
      }),
    );
  },
};
