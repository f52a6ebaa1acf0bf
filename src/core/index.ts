/// <reference types="node" preserve="true" />
export type { BranchingOptions, Pushed, Sprouted, SproutOptions } from './bazaar/branching/options';
export { ControlDirectory, type BranchSettings } from './bazaar/control-directory';
export { LockDirectory, type LockDirectoryOptions, type WaitOptions } from './bazaar/lock-directory';
export type { LockRecord } from './bazaar/lock-record';
export { takeAll } from './bazaar/lock-set';
export type { Backup, BackupOptions } from './bazaar/maintenance/backup/context';
export type { MaintenanceOptions, Outcome, Plan } from './bazaar/maintenance/report';
export type { NewRecord } from './bazaar/packs/new-record';
export { PackRepository } from './bazaar/packs/repository';
export {
  WriteGroup,
  type CommitOptions,
  type Committed,
  type CopyOptions,
  type WriteGroupOptions,
} from './bazaar/packs/write-group';
export type { Key, Sort } from './bazaar/records/keys';
export type { ReadOptions, StoredRecord } from './bazaar/records/reading';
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
export type { FileListing, FileLock, FileResult, UnsharedWork } from './file-locks/file-lock';
export type {
  BatchOptions,
  FileLockTree,
  ListOptions,
  LockOptions,
  LockServer,
  OpenOptions,
} from './file-locks/provider';
export { Lockkeeper, type LockkeeperOptions } from './lockkeeper';
export { describeHolder } from './locks/describe';
export type { BreakResult, Holder, Listing, Liveness, Lock, LockEvent, Problem } from './locks/lock';
export type { Hold, HoldOptions } from './locks/provider';
export type { CheckReport, Finding } from './checks/report';
export type { FindOptions } from './locks/scanner';
export { StillHeldError } from './locks/still-held';
export type { Environment } from './machine/environment';
export type { Call } from './support/cancellation';
export type { Subscription } from './support/emitter';
export { LockkeeperError, type ErrorCode } from './support/errors';
export { limits } from './support/limits';
export { parseLocation, type Location } from './support/location';
export type { Logger, Prompter, Question } from './support/prompter';
export type { Backend, Capabilities, Entry, Range, Stat } from './transport/backend';
export { MemoryBackend } from './transport/memory';
export type { NetworkSettings } from './transport/network';
export { Transport } from './transport/transport';
