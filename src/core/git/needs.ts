/** Which locks and faults can stop each of Git's commands. This module is pure. */
import type { Lock } from '../locks/lock';
import type { Fault, Needs } from '../locks/needs';
import { kindsHeldBy, onlyReads } from './holder/abilities';

export interface GitCall {
  readonly subcommand: string;
  readonly operands: readonly string[];
  /** What HEAD names. Null where it is detached, and absent where there is no telling. */
  readonly branch?: string | null;
  readonly status?: number;
}

const MERGES = 'am cherry-pick merge pull rebase revert';
const COMMITS = `${MERGES} commit reset stash`;
const SWITCHES = 'checkout switch';
const FETCHES = 'fetch pull remote';
const UPKEEP = 'gc maintenance repack commit-graph multi-pack-index';
/** They refresh the index if it is free, and do without if it is not. */
const SPARE_THE_INDEX = 'status diff describe';
const IGNORE_THE_INDEX =
  'branch cat-file config for-each-ref log ls-remote ls-tree merge-base notes push reflog remote rev-list rev-parse shortlog show show-ref symbolic-ref tag update-ref';
/** Git's "no", as at a conflict or to `diff --exit-code`. When it cannot work, it ends with 128. */
const NO = 1;

const is = ({ subcommand }: GitCall, ...lists: string[]): boolean => lists.join(' ').split(' ').includes(subcommand);
const has = ({ operands }: GitCall, option: RegExp): boolean => operands.some((word) => option.test(word));
const writtenBy = ({ subcommand, operands }: GitCall): readonly string[] =>
  onlyReads(subcommand, operands) ? [] : (kindsHeldBy(subcommand) ?? []);

/** By any of its short names, alone or in a range or refspec. */
function names({ operands }: GitCall, ref: string): boolean {
  const words = operands.flatMap((word) => word.split(/\.{2,3}|[:+^~=]|@\{/));
  return ['', 'refs/', 'refs/heads/', 'refs/tags/', 'refs/remotes/'].some((start) =>
    words.some((word) => start + word === ref),
  );
}

function isCheckedOut(call: GitCall, ref: string): boolean {
  // A rebase keeps HEAD detached, and moves its branch at the end.
  const isUnknown = call.branch === undefined || (call.branch === null && is(call, 'rebase'));
  return isUnknown ? ref.startsWith('refs/heads/') : ref === call.branch;
}

function writesRef(call: GitCall, ref: string): boolean {
  if (ref === 'reftable') return true;
  if (!/^(refs\/|packed-refs|[A-Z_-]+$)/.test(ref)) return false;
  if (is(call, 'gc pack-refs refs')) return true;
  if (ref.startsWith('packed-refs'))
    return (
      is(call, FETCHES, 'cherry-pick rebase revert stash') ||
      (is(call, 'branch tag update-ref') && has(call, /^(-[a-z]*[dDmM]|--delete|--move)/))
    );
  const isMaking = is(call, SWITCHES) && has(call, /^(-[a-z]*[bBcC]|--(force-)?create|--orphan)/);
  if ((isMaking || is(call, 'branch fetch rebase symbolic-ref tag update-ref worktree')) && names(call, ref))
    return true;
  if (ref === 'HEAD') return is(call, COMMITS, SWITCHES, 'bisect');
  if (!ref.startsWith('refs/')) return is(call, MERGES, 'reset stash');
  if (/^refs\/(remotes|tags)\//.test(ref)) return is(call, FETCHES);
  // refs/stash, refs/notes and refs/bisect
  if (!ref.startsWith('refs/heads/')) return ref.split('/')[1] === call.subcommand;
  return isCheckedOut(call, ref) && (is(call, COMMITS) || (is(call, 'branch') && has(call, /^(-[mM]|--move)$/)));
}

function writesSettings(call: GitCall, name: string | null): boolean {
  if (name === 'global') return is(call, 'config') && has(call, /^--global$/);
  if (name === 'credentials') return is(call, 'credential-store');
  if (name === 'submodules') return is(call, 'submodule mv rm');
  if (name !== null) return is(call, 'sparse-checkout') || has(call, /^--worktree$/);
  if (is(call, 'config')) return !has(call, /^--(global|system)$/);
  return (
    is(call, 'remote submodule sparse-checkout maintenance') ||
    (is(call, 'branch', SWITCHES) && has(call, /^(-[tumM]|--(track|move|(un)?set-upstream.*))$/))
  );
}

function takes(call: GitCall, { kind, name }: Lock): boolean {
  const written = writtenBy(call);
  if (written.length === 0) return false;
  if (/^(gc|maintenance|commit-graph|pack-index)$/.test(kind)) return is(call, UPKEEP);
  if (!written.includes(kind)) return false;
  if (kind === 'ref') return writesRef(call, name ?? '');
  if (kind === 'config') return writesSettings(call, name);
  // An index with a name is some tool's own, or a dead commit's.
  if (kind === 'index') return name === null && !is(call, SPARE_THE_INDEX) && !has(call, /^--soft$/);
  if (kind === 'operation') return name === 'MERGE_RR' || is(call, MERGES);
  return true;
}

function readsRef(call: GitCall, ref: string): boolean {
  if (is(call, FETCHES, UPKEEP, 'fsck prune for-each-ref show-ref pack-refs') || names(call, ref)) return true;
  if (is(call, 'log rev-list shortlog push') && has(call, /^--(all|branches|tags|remotes|mirror)/)) return true;
  if (ref === 'refs/stash') return is(call, 'stash');
  return isCheckedOut(call, ref) && !is(call, 'add config');
}

function meetsDamage(call: GitCall, { code, subject = '' }: Fault): boolean {
  if (code.startsWith('ref-')) return readsRef(call, subject);
  if (code === 'index-damaged') return !is(call, IGNORE_THE_INDEX);
  if (code === 'worktree-half-added') return is(call, FETCHES, UPKEEP, 'worktree fsck') || has(call, /^--all$/);
  if (code === 'disk-full') return writtenBy(call).length > 0;
  return true;
}

function meetsUnendedWork(call: GitCall): boolean {
  // It says no when a hook does, or nothing is staged.
  if (is(call, 'commit')) return call.status !== NO;
  if (is(call, 'checkout')) return !has(call, /^--(ours|theirs)?$/);
  return is(call, MERGES, 'switch');
}

/** @param isShared Whether a lock blocks the other work trees of its repository too. */
export function needsOf(call: GitCall, isShared: (lock: Lock) => boolean): Needs {
  const isAnswer = call.status === NO && (writtenBy(call).length === 0 || is(call, SPARE_THE_INDEX));
  const entersSubmodules = is(call, 'submodule') || has(call, /^--recurse-submodules/);
  return {
    meetsLock(lock, whereabouts) {
      if (whereabouts !== 'nested') return (whereabouts === 'own' || isShared(lock)) && takes(call, lock);
      return entersSubmodules && ['checkout', 'fetch'].some((subcommand) => takes({ ...call, subcommand }, lock));
    },
    meetsDamage: isAnswer ? undefined : (fault) => meetsDamage(call, fault),
    meetsUnendedWork: meetsUnendedWork(call),
    mayHaveConflicted: is(call, 'am') || (call.status === NO && is(call, MERGES)),
  };
}
