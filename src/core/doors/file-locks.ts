export type { FileListing, FileLock, FileResult, UnsharedWork } from '../file-locks/file-lock';
export type { BatchOptions, FileLockTree, LockServer, OpenOptions } from '../file-locks/provider';
export { describeClaim, describeFileResult, describeLoss, describeOwner, isDone } from '../file-locks/describe';
export { TreeLocks } from '../file-locks/matching';
export { exists, innermost, isFolder, isInside, pathFrom, realName, realPath } from '../file-locks/paths';
export { FileLockMonitor } from '../monitor/file-lock-monitor';
export { isHalted, type WatchedRepository } from '../monitor/watched-repository';
