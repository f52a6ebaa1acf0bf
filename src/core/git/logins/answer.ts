/** What is known about the logins of a Git remote. Only `password` and `secretUser` ever hold a secret. */

/** With a test: what the server lets a login do. */
export type GitAccess = 'write' | 'read' | 'refused';

export type GitLoginSource = 'url' | 'extra-header' | 'netrc' | 'git-credential' | 'askpass' | 'ssh-key' | 'ssh-agent';

export interface GitRemote {
  readonly name: string;
  /** Where a push goes, after Git's rewriting, and without a login. */
  readonly url: string;
  /** A plain `git push` goes here. */
  readonly isDefault: boolean;
}

export interface GitLogin {
  /** Fit to show: a token that stands in the user's place is masked. */
  readonly user: string | null;
  /** What `user` masks, if it does. */
  readonly secretUser?: string;
  /** The password or token itself. Mask it. */
  readonly password: string | null;
  readonly source: GitLoginSource | null;
  /** For people: the file and line, or the helper. */
  readonly origin: string | null;
  /** The full path of the file that holds the login, or else of the one that names its helper. */
  readonly file: string | null;
  /** One-based. */
  readonly line: number | null;
  /** For SSH, the path of the key or the agent's name for it. */
  readonly key: string | null;
  /** After a test over SSH, the account that the forge names. */
  readonly account: string | null;
  /** Null before a test, and where the test could not tell. */
  readonly access: GitAccess | null;
  /** A helper keeps it, so `forget` can erase it. */
  readonly canForget: boolean;
}

/** The login that `git push` sends first. Its fields are null where there is none. */
export interface GitAnswer extends GitLogin {
  /** Null for a URL that is no remote's. */
  readonly remote: string | null;
  /** Where the push goes, after Git's rewriting, and without a password. */
  readonly url: string;
  /** Kept for the same server, and hidden behind the first. */
  readonly others: readonly GitLogin[];
  /** Helpers were left out for want of trust or of `mayAsk`, so Git may send another login. */
  readonly isPartial: boolean;
  readonly steps: readonly string[];
  readonly warnings: readonly string[];
}

export interface TestedGitAnswer extends GitAnswer {
  /** What Git sends, whether it works, and the mend. */
  readonly conclusion: string;
}

export interface ExplainOptions {
  /** In or below the repository in which Git is asked. */
  readonly folder?: string;
  /** False runs no helper that could open a dialog, such as a keychain's. The default is true. */
  readonly mayAsk?: boolean;
  /** False runs no program that the repository names, even if it is trusted. Git's own stores are still read. */
  readonly mayRunOwn?: boolean;
  readonly signal?: AbortSignal;
}

export const NO_LOGIN: GitLogin = {
  user: null,
  password: null,
  source: null,
  origin: null,
  file: null,
  line: null,
  key: null,
  account: null,
  access: null,
  canForget: false,
};

/** What one try of a login showed. */
export interface Trial {
  readonly access: GitAccess | null;
  readonly account?: string;
  /** Why the access is not known. */
  readonly doubt?: string;
}

/** A login, with the means to act on it. */
export interface Candidate {
  readonly login: GitLogin;
  /** What to do so that Git passes over it, as the start of a sentence. */
  readonly removal: string;
  /** The value of the header that sends it. */
  readonly authorization?: string;
  /** Git goes on to this one by itself, once the first is refused. */
  readonly isFallback?: boolean;
  /** Git would pass over it even if it were the only one. */
  readonly isUnreachable?: boolean;
  readonly erase?: (signal?: AbortSignal) => Promise<void>;
}

export type Tried = Candidate & Trial;

/** The logins for one URL. */
export interface Found {
  readonly first?: Candidate;
  readonly others: readonly Candidate[];
  /** The first may turn out to be another, since an SSH server chooses among the keys. An open one needs no login. */
  test(signal?: AbortSignal): Promise<{ first?: Tried; others: Tried[]; isOpen?: boolean }>;
}

/** Filled while the logins are looked for. */
export interface Notes {
  readonly steps: string[];
  readonly warnings: string[];
  isPartial: boolean;
}
