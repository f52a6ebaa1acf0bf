/// <reference types="node" preserve="true" />
export { ControlDirectory, type BranchSettings } from './bazaar/control-directory';
export { LockDirectory, type LockDirectoryOptions, type WaitOptions } from './bazaar/lock-directory';
export type { LockRecord } from './bazaar/lock-record';
export type { Backup } from './bazaar/maintenance/back-up';
export type { CheckReport, Finding, MaintenanceOptions, Outcome, Plan } from './bazaar/maintenance/report';
export { takeAll } from './bazaar/lock-set';
export type { Environment, UserConfig } from './bazaar/user-config';
export type { FileEntry, FileProblem, FileReport } from './credentials/file-report';
export {
  parseNetrc,
  serialiseNetrc,
  type Netrc,
  type NetrcEntry,
  type NetrcError,
  type NetrcMacro,
  type ParsedNetrc,
} from './credentials/netrc';
export { queryFor, type CredentialPaths, type Resolution } from './credentials/resolver';
export type { CredentialQuery, CredentialStore, StoredCredential } from './credentials/stores';
export { LockkeeperError, type ErrorCode } from './errors';
export { limits } from './limits';
export { Lockkeeper, type LockkeeperOptions } from './lockkeeper';
export { describeHolder, describeLock } from './locks/describe';
export type { BreakResult, Holder, Listing, Liveness, Lock, LockEvent, Problem } from './locks/lock';
export type { Hold, HoldOptions } from './locks/provider';
export { StillHeldError } from './locks/still-held';
export type { FindOptions } from './locks/scanner';
export type { Logger, Prompter, Question } from './prompter';
export type { Subscription } from './support/emitter';
export type { Backend, Call, Capabilities, Entry, Range, Stat } from './transport/backend';
export { parseLocation, type Location } from './transport/location';
export { MemoryBackend } from './transport/memory';
export type { NetworkSettings } from './transport/network';
export type { ConnectionEvent } from './transport/pool';
export { Transport } from './transport/transport';
