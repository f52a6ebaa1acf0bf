export { failed, type FileListing, type FileLock, type FileResult, type UnsharedWork } from '../file-locks/file-lock';
export type { BatchOptions, FileLockTree, LockServer, OpenOptions } from '../file-locks/provider';
export { describeClaim, describeFileResult, describeOwner, isDone } from '../file-locks/describe';
export { LocksByPath, spellingKey } from '../file-locks/matching';
