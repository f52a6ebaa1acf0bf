/** Where jj takes its locks. Each is a `flock` on a file that jj makes for the purpose, and removes afterwards. */

export const CONTROL = '.jj';
/** A directory, or in a secondary workspace a file that names one. */
export const REPOSITORY = `${CONTROL}/repo`;

export interface LockPlace {
  readonly kind: 'tree' | 'repository';
  readonly name: string | null;
  /** From the root of a workspace. */
  readonly path: string;
  readonly blocks: string;
}

export const workingCopyLock: LockPlace = {
  kind: 'tree',
  name: null,
  path: `${CONTROL}/working_copy/working_copy.lock`,
  blocks: 'Nearly every jj command in this workspace, status included. They wait without a message.',
};

const inRepository = (name: string, path: string, blocks: string): LockPlace => ({
  kind: 'repository',
  name,
  path: `${REPOSITORY}/${path}`,
  blocks: `${blocks} They wait without a message.`,
});

export const repositoryLocks: readonly LockPlace[] = [
  inRepository('git import and export', 'git_import_export.lock', 'jj commands in a workspace that Git shares.'),
  inRepository('operations', 'op_heads/heads/lock', 'jj commands that change anything, in every workspace.'),
  inRepository('commits', 'store/extra/lock', 'jj commands that write or import a commit, in every workspace.'),
  inRepository('workspaces', 'workspace_store/index.lock', 'jj commands that add, rename or forget a workspace.'),
];
