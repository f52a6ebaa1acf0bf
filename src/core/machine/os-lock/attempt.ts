/** A shared lock keeps out only exclusive ones. Either is taken only while nobody else has a lock of any kind. */
export type OsLockMode = 'shared' | 'exclusive';

/** After an attempt, the file may be open until `close`, whose answer means nothing. */
export type Request = { readonly path: string; readonly mode: OsLockMode } | 'close';

export type Attempt =
  | { readonly outcome: 'taken' }
  | { readonly outcome: 'missing' }
  /** The pid is zero or less where the system does not give it. */
  | { readonly outcome: 'busy'; readonly pid: number }
  /** The cause is a clause. */
  | { readonly outcome: 'unavailable'; readonly cause: string };

/** Marks the command line of a process that keeps a lock for its parent. */
export const KEEPER_FLAG = '--keep-lock-for-lockkeeper';
