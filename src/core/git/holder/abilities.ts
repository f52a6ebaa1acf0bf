/** Which locks each of Git's commands can hold. One that is not known here, such as an alias or a newer one, can hold any. */
import type { LockPlace } from '../layout/lock-places';

type Kind = LockPlace['kind'];

const WORK: Kind[] = ['index', 'ref', 'operation'];
const UPKEEP: Kind[] = ['commit-graph', 'pack-index'];

const table: readonly (readonly [commands: string, kinds: readonly Kind[]])[] = [
  // These only read, or leave the writing to another Git that they start.
  [
    `annotate archive blame bugreport bundle cat-file check-attr check-ignore check-mailmap check-ref-format cherry
     citool cola column count-objects credential credential-cache credential-cache--daemon daemon diagnose diff-files
     diff-index diff-pairs diff-tree difftool difftool--helper fast-export fmt-merge-msg for-each-ref for-each-repo
     format-patch fsck fsmonitor--daemon grep gui gui--askpass hash-object help hook http-backend imap-send index-pack
     instaweb interpret-trailers last-modified lfs log ls-files ls-remote ls-tree mailinfo mailsplit merge-base
     merge-file merge-tree mergetool mktag mktree name-rev pack-objects patch-id range-diff repo request-pull rev-list
     rev-parse send-email shell shortlog show show-branch show-index show-ref stripspace unpack-objects upload-archive
     upload-pack var verify-commit verify-pack verify-tag version web--browse whatchanged commit-tree checkout--worker
     add--interactive clean askpass askyesno bash cmd`,
    [],
  ],
  ['add stage checkout-index describe diff status update-index write-tree', ['index']],
  ['apply', ['index', 'operation']],
  ['mv rm read-tree restore sparse-checkout', ['index', 'config']],
  ['am cherry-pick commit merge merge-recursive pull rebase revert', WORK],
  ['stash', [...WORK, 'reflog']],
  ['checkout reset switch', [...WORK, 'config']],
  ['rerere', ['operation']],
  ['bisect bisect--helper fast-import notes replace symbolic-ref tag update-ref pack-refs replay', ['ref']],
  ['branch push send-pack remote', ['ref', 'config']],
  ['fetch fetch-pack', ['ref', 'shallow', 'config', 'commit-graph']],
  ['receive-pack', ['ref', 'shallow']],
  ['history', [...WORK, 'reflog']],
  ['refs', ['ref', 'reflog', 'config']],
  ['config credential-store', ['config']],
  ['reflog', ['ref', 'reflog']],
  ['worktree', ['ref', 'config']],
  ['submodule submodule--helper', ['index', 'config']],
  ['prune', ['shallow']],
  ['commit-graph multi-pack-index repack', [...UPKEEP, 'shallow']],
  ['gc', ['gc', ...UPKEEP, 'ref', 'reflog']],
  ['maintenance', ['maintenance', 'config', ...UPKEEP]],
];

const abilities = new Map(
  table.flatMap(([commands, kinds]) => commands.split(/\s+/).map((name) => [name, kinds] as const)),
);

export const KNOWN_SUBCOMMANDS = [...abilities.keys()];

/** Gives `undefined` for a command that can hold any. */
export function kindsHeldBy(subcommand: string): readonly Kind[] | undefined {
  return abilities.get(subcommand) ?? (/^(remote|credential)-/.test(subcommand) ? [] : undefined);
}

const LISTS_REFS =
  /^((-[arvn\d]+|--(all|remotes|verbose|sort=\S+))( |$))*($|(-l|--list|--(no-)?(contains|merged)|--points-at)([ =]|$))/;
const VISITS_SUBMODULES = /^((-q|--quiet) )?(foreach|status|summary)( |$)/;

/** How the words after a command begin when it only reads, and so may wait for days for a pager. */
const readingForms = new Map([
  ['branch', LISTS_REFS],
  ['tag', LISTS_REFS],
  ['config', /^(--(global|local|system|worktree|show-\w+) )*(-l|(--)?list|get|--get[\w-]*)( |$)/],
  ['notes', /^($|(list|show)( |$))/],
  ['reflog', /^(?!(.* )?(expire|delete|drop|write)( |$))/s],
  ['remote', /^(-v ?)?($|(show|get-url)( |$))/],
  ['stash', /^(list|show)( |$)/],
  ['submodule', VISITS_SUBMODULES],
  ['submodule--helper', VISITS_SUBMODULES],
  ['worktree', /^list( |$)/],
]);

export function onlyReads(subcommand: string, operands: readonly string[]): boolean {
  return readingForms.get(subcommand)?.test(operands.join(' ')) ?? false;
}

/** The words before `--`, after which all are paths. */
export function flagsOf(operands: readonly string[]): string[] {
  return operands.slice(0, operands.includes('--') ? operands.indexOf('--') : undefined);
}

/** An option of `git commit` that leaves the index alone, with the value that follows it. */
const AS_IS_OPTION =
  /^(?:(?:-[eSnqsv]*[mFCc]\0|-m|--(?:message|file|author|date|fixup|squash|trailer|cleanup)[=\0])[^\0]*|-[eSnqsv]+|--(?:amend|(?:no-)?(?:edit|verify|gpg-sign)|signoff|quiet|verbose|allow-empty(?:-message)?))\0/;

/** Whether a commit surely takes the index as it is. Any other closes index.lock, and keeps it until it has ended. */
export function commitsAsIs(operands: readonly string[]): boolean {
  let rest = operands.map((word) => `${word}\0`).join('');
  while (AS_IS_OPTION.test(rest)) rest = rest.replace(AS_IS_OPTION, '');
  return rest === '';
}

/** These make a repository, and so take any lock in it. They stay where they were started. */
export const CREATES = ['clone', 'init'];
/** These write the HEAD and logs of the repository's other work trees too. */
export const SPANS_WORK_TREES = ['worktree', 'gc', 'reflog', 'branch', 'update-ref', 'refs'];
/** These detach, so the process that goes on with the lock is younger than it. */
export const DETACHES = ['gc', 'maintenance'];
