export type ErrorCode =
  | 'not-found'
  | 'already-exists'
  | 'not-empty'
  | 'not-a-file'
  | 'permission-denied'
  | 'in-use'
  | 'read-only'
  | 'not-listable'
  | 'outside-base'
  | 'too-large'
  | 'short-read'
  | 'disk-full'
  | 'io'
  | 'cancelled'
  | 'timeout'
  | 'unreachable'
  | 'connection-lost'
  | 'protocol'
  | 'bad-location'
  | 'unsupported'
  | 'not-installed'
  | 'consent-required'
  | 'sign-in-required'
  | 'authentication-failed'
  | 'host-key'
  | 'certificate'
  | 'no-repository'
  | 'unknown-format'
  | 'bad-configuration'
  | 'damaged'
  | 'unwritable-tree'
  | 'diverged'
  | 'out-of-date'
  | 'append-only'
  | 'lock-contention'
  | 'lock-not-held'
  | 'lock-broken'
  | 'token-mismatch'
  | 'outcome-unknown';

/** Every expected failure. The message names the cause and the next step, and never holds a secret. */
export class LockkeeperError extends Error {
  override readonly name = 'LockkeeperError';

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is LockkeeperError {
  return error instanceof LockkeeperError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function systemCodeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Gives `undefined` where the work fails with one of the codes. Every other failure stays a failure. */
export async function tolerating<T>(work: Promise<T>, ...codes: ErrorCode[]): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, ...codes)) return undefined;
    throw error;
  }
}

/** Gives `undefined` where the thing is absent. */
export function ifPresent<T>(work: Promise<T>): Promise<T | undefined> {
  return tolerating(work, 'not-found');
}

export async function succeeds(work: Promise<unknown>): Promise<boolean> {
  return (await Promise.allSettled([work]))[0].status === 'fulfilled';
}
