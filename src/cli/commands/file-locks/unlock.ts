import {
  describeClaim,
  describeLoss,
  TreeLocks,
  type FileLock,
  type FileLockTree,
} from '../../../core/doors/file-locks';
import { plural } from '../../../core/doors/support';
import { quoteArgument, UsageError } from '../../shell/arguments';
import { exitStatus, type Arguments, type Command } from '../../shell/command';
import { print, warn } from '../../shell/output';
import { release, type Chosen } from './release';
import { checkFiles, forEachTree, type Names } from './targets';
import { consentOptions, Trees } from './trees';

export const unlockCommand: Command = {
  name: 'unlock',
  synopsis: '[--yes] [--force] [--expect ID] (--mine | FILE...)',
  summary: "Release your file locks, or with --force break another person's.",
  options: {
    yes: { short: 'y', help: "Do not ask about another person's lock, or about changes that the server does not have" },
    force: { help: "Also break another person's lock" },
    expect: { value: 'ID', help: 'Unlock only the lock that has this id, as "files" shows it' },
    mine: { help: 'Release all your locks in this repository' },
    ...consentOptions,
  },
  trustsRepository: true,

  run(args, context) {
    const files = args.operands;
    if (args.has('mine') && files.length > 0) throw new UsageError('Give --mine or files, not both.');
    if (!args.has('mine') && files.length === 0) throw new UsageError('Name the files to unlock, or give --mine.');
    if (args.has('expect') && files.length > 1) throw new UsageError('--expect is the id of one lock. Name one file.');
    checkFiles(files);
    return Trees.during(args, context, async (trees) => {
      if (args.has('mine')) return (await unlockMine(trees, args)) ? exitStatus.done : exitStatus.failed;
      return forEachTree(trees, files, (tree, names) => unlockNamed(trees, tree, names, args));
    });
  },
};

async function unlockMine(trees: Trees, args: Arguments): Promise<boolean> {
  const tree = await trees.open('.');
  await trees.requireConsent(tree);
  const expected = args.text('expect');
  const locks = (await tree.list(trees.call)).filter(({ id }) => expected === undefined || id === expected);
  const chosen: Chosen = new Map(locks.filter(({ mine }) => mine).map((lock) => [lock, lock.path]));
  const unsure = locks.filter(({ mine }) => mine === null).length;
  if (unsure > 0) {
    warn(`Left ${plural(unsure, 'lock')} alone, since the server does not say which are yours. Name the files.`);
  } else if (chosen.size === 0 && expected !== undefined) {
    warn(`Nothing was unlocked: you have no lock with id ${quoteArgument(expected)}. List the files again.`);
    return false;
  } else if (chosen.size === 0) {
    print(['You have no files locked.']);
  }
  return (await release(trees, tree, chosen, args)) && unsure === 0;
}

async function unlockNamed(trees: Trees, tree: FileLockTree, names: Names, args: Arguments): Promise<boolean> {
  const listed = await TreeLocks.read(tree, { ...trees.call, also: [...names.keys()] });
  for (const lock of listed.lost ?? []) if (names.has(lock.path)) warn(describeLoss(lock, listed.lockOn(lock.path)));
  const expected = args.text('expect');
  const chosen: Chosen = new Map();
  let complete = true;
  for (const [path, name] of names) {
    const found = await listed.locksOfFile(path);
    const [lock, ...others] = found.filter(({ id }) => expected === undefined || id === expected);
    if (lock && others.length === 0) {
      chosen.set(lock, lock.path === path ? name : `${name} (${lock.path} on the server)`);
    } else if (!lock && expected === undefined) {
      print([`${name} is not locked.`]);
    } else {
      warn(`Left ${name} alone. ${lock ? whyAmbiguous(found) : whyUnexpected(found)}`);
      complete = false;
    }
  }
  return (await release(trees, tree, chosen, args)) && complete;
}

function whyAmbiguous(locks: readonly FileLock[]): string {
  const each = locks.map((lock) => `${lock.path}, by ${describeClaim(lock)}`);
  return `It has ${locks.length} locks: ${each.join('; ')}. Choose one with --expect ID.`;
}

function whyUnexpected([lock]: readonly FileLock[]): string {
  const state = lock ? `is locked by ${describeClaim(lock)}` : 'is not locked';
  return `The expected lock is not on it: it ${state}.`;
}
