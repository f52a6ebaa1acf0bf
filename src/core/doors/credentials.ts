export type { FileEntry, FileProblem, FileReport } from '../credentials/file-report';
export type { TypedLogin } from '../credentials/logins';
export { findNetrc } from '../credentials/netrc-store';
export {
  lookUpScheme,
  noLogin,
  queryFor,
  typedQueryFor,
  type CredentialPaths,
  type Resolution,
} from '../credentials/resolver';
export { SavedStore, type SavedKey } from '../credentials/saved-store';
export { storeRank, type CredentialStore } from '../credentials/stores';
export type { GitAccess, GitAnswer, GitLogin, GitRemote, TestedGitAnswer } from '../git/logins/answer';
export { remotesMeant, takesLogin } from '../git/logins/meant';
