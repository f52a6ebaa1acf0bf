/** Every word that the `when` clauses of package.json may use. The build fails if they use another, or leave a key unused. */
export const contextKeys = [
  'state',
  'scanning',
  'hasLocks',
  'hasOthersLocks',
  'hasDeadLocks',
  'hasLiveHolders',
  'holding',
  'takesTurns',
  'hasProblems',
  'needsSignIn',
  'needsConsent',
  'hasAllowedHosts',
  'canHold',
  'canCheck',
  'canRepair',
  'isBlocked',
  'blockedRoots',
  'checkOnlyReports',
  'hasLocations',
  'hasWatched',
  'hasSuggestions',
  'hasSavedCredentials',
  'canTestLogins',
  'canLockFiles',
  'usesFileLocks',
  'hasLockComments',
  'hasMyFileLocks',
  'hasOthersFileLocks',
] as const;

/** A row's `contextValue` is its kind, and then what can be done with it, joined by dots. */
export const rowTags = {
  lock: ['ours', 'readOnly', 'breakable', 'unbreakable', 'holdable', 'checkable', 'repairable', 'fact', 'alive'],
  repository: ['holdable', 'checkable', 'repairable'],
  problem: ['signIn', 'consent', 'restricted'],
  location: [],
  suggestion: [],
  credential: ['savedKey', 'place', 'address', 'user', 'remote', 'login'],
  savedSource: [],
  file: ['mine', 'theirs', 'unsure'],
  files: ['mine', 'theirs', 'unsure'],
} as const;

export type ContextKey = (typeof contextKeys)[number];
export type RowTag<Kind extends keyof typeof rowTags> = (typeof rowTags)[Kind][number];

export function contextValue<Kind extends keyof typeof rowTags>(kind: Kind, ...tags: readonly RowTag<Kind>[]): string {
  return [kind, ...tags].join('.');
}
