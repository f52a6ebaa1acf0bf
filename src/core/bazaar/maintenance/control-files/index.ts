/** The small files and folders of a `.bzr` that a crash or a careless copy leaves so that Breezy stops. */
export { examineBranchFiles } from './branch-files';
export type { ControlCode, ControlFault } from './fault';
export { examineRepositoryFolders } from './repository-folders';
export { examineTreeFiles } from './tree-files';
