/** What may be shown of a credentials file. Nothing here holds a secret. */
import { printable } from '../support/safe-text';

export interface FileProblem {
  /** One-based. */
  readonly line: number;
  readonly severity: 'error' | 'warning';
  /** Such as `cut-by-hash`. `permissions` is mended by setting the mode to 600. */
  readonly code: string;
  /** Names the cause and the next step, and quotes no value that could be a secret. */
  readonly message: string;
}

export interface FileEntry {
  readonly line: number;
  /** The section's or machine's name. */
  readonly name: string;
  readonly user: string | null;
  /** What it applies to, such as `https://vcs.example.test:8443/proj`. */
  readonly scope: string;
  /** How it gives its secret, such as `password`, `token` or `password from netrc`. Null if it has none. */
  readonly secret: string | null;
  /** No URL gets its login. One of the problems says why. */
  readonly isUnused?: boolean;
}

export interface FileReport {
  readonly source: 'authentication.conf' | 'netrc';
  readonly path: string;
  readonly exists: boolean;
  /** Why the file as a whole is not used. */
  readonly failure?: string;
  readonly entries: readonly FileEntry[];
  readonly problems: readonly FileProblem[];
}

export function problem(line: number, severity: FileProblem['severity'], code: string, message: string): FileProblem {
  return { line, severity, code, message: printable(message) };
}
