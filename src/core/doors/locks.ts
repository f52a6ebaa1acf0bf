export { consentRequired } from '../locks/consent';
export { ageOf, describeHolder, describeLock, verdictWords } from '../locks/describe';
export type { BreakResult, Holder, Listing, Lock, Problem } from '../locks/lock';
export { problemAt } from '../locks/problem';
export type { Hold, HoldOptions, Suggestion } from '../locks/provider';
export { Rejudge } from '../locks/rejudge';
export { rereadLock, rereadLocks } from '../locks/reread';
export { StillHeldError } from '../locks/still-held';
