/** What passes between us and the process that calls GSSAPI or SSPI. */

export type Mechanism = 'spnego' | 'kerberos';

export type GssRequest = { readonly context: number } & (
  | { readonly action: 'start'; readonly target: string; readonly mechanism: Mechanism }
  | { readonly action: 'step' | 'unwrap'; readonly data: Buffer }
  | { readonly action: 'wrap'; readonly data: Buffer; readonly confidential: boolean }
  | { readonly action: 'dispose' }
);

export interface GssResult {
  readonly data: Buffer;
  readonly complete?: boolean;
  readonly confidential?: boolean;
  /** Our own principal. */
  readonly client?: string;
}

export interface GssFailure {
  readonly cause: 'library' | 'unsupported' | 'no-ticket' | 'expired' | 'unknown-service' | 'silent' | 'other';
  /** In the library's words. */
  readonly detail: string;
}

/** Answers come in the order of the requests. */
export type GssAnswer = GssResult | GssFailure;
