import type { Borrow, Hold, HoldOptions } from '../../../locks/provider';
import { hasCode } from '../../../support/errors';
import type { Connector } from '../../../transport/connect/connector';
import type { Transport } from '../../../transport/transport';
import type { Checksums } from '../../packs/pack-files';
import type { Plan } from '../../plan';
import type { BazaarProvider } from '../../provider';
import type { CheckOptions, CheckReport } from '../../../checks/report';

export interface Backup {
  readonly url: string;
  readonly files: number;
  readonly bytes: number;
  /** What the copy lacks, and what else to know of it. */
  readonly note?: string;
}

export interface BackupOptions extends CheckOptions {
  readonly borrow?: Borrow;
  /** Where to make or update a mirror, in place of a backup beside `.bzr`. */
  readonly to?: string;
}

/** What one backup or restore works with. */
export interface Context {
  readonly connector: Connector;
  readonly provider: BazaarProvider;
  readonly hold: (location: string, options: HoldOptions) => Promise<Hold>;
  /** Follows all history, on a server too. The checksums say which packs are whole. */
  readonly check: (location: string, checksums: Checksums) => Promise<CheckReport>;
  readonly options: Omit<BackupOptions, 'to'>;
  /** What each plan was made from. */
  readonly plannings: WeakMap<Plan, { readonly checksums?: Checksums; readonly stamp?: string }>;
}

/** Whether it comes of what is in the files, and not of a failure to reach them. */
export function isDamage(error: unknown): boolean {
  return hasCode(
    error,
    'damaged',
    'bad-configuration',
    'bad-location',
    'unknown-format',
    'unsupported',
    'no-repository',
    'not-found',
    'not-a-file',
    'outside-base',
    'too-large',
  );
}

/** As for Check: a server's packs are downloaded only if that was asked for. */
export const verifiesAt = ({ options }: Context, place: Transport): boolean =>
  options.verify ?? place.capabilities.local;

export function unlessDamaged<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => (isDamage(error) ? undefined : Promise.reject(error as Error)));
}
