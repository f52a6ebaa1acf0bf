export { failed, type FileListing, type FileLock, type FileResult, type UnsharedWork } from '../file-locks/file-lock';
export type { BatchOptions, FileLockTree, LockServer, OpenOptions } from '../file-locks/provider';
export { describeClaim, describeFileResult, describeOwner, isDone } from '../file-locks/describe';
export { TreeLocks } from '../file-locks/matching';
export { innermost, isInside, pathFrom } from '../file-locks/paths';
export { FileLockMonitor } from '../monitor/file-lock-monitor';
export { isHalted, type WatchedRepository } from '../monitor/watched-repository';
