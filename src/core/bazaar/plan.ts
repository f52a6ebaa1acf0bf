/** What an action would do. Show it, ask, and hand the same object back. */
export interface Plan {
  readonly location: string;
  readonly repository: string;
  /** Inert lines. With none there is nothing to confirm. */
  readonly steps: readonly string[];
  /** What it cannot or will not do, and why. */
  readonly obstacles: readonly string[];
  /** The obstacles are warnings, to be shown before the steps. */
  readonly warnsFirst?: boolean;
  /** The branches that Repair moves only to where a person says. Plan again with `tips`. */
  readonly choices?: readonly Choice[];
}

export interface Choice {
  /** Its URL. */
  readonly branch: string;
  /** The likeliest first. */
  readonly candidates: readonly { readonly revision: string; readonly description: string }[];
}
