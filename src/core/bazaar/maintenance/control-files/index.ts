/** The small files and folders of a `.bzr` that a crash or a careless copy leaves so that Breezy stops. */
export { examineAccess } from './access';
export { examineBranchFiles } from './branch-files';
export { colocatedOf, examineZeroedBranchList } from './branch-list';
export type { ControlCode, ControlFault } from './fault';
export { examineLayout } from './layout';
export { examineStacking, isWholeReference, REFERENCE_ADVICE, STACK_ADVICE } from './links';
export { examineLockFolder, lockFoldersOf } from './lock-folders';
export { examineRepositoryFolders } from './repository-folders';
export { examineTreeFiles } from './tree-files';
