/** Reads what a lock directory says of its holder. It follows no link and opens nothing but an ordinary file. */
import { unknownHolder, type Holder, type RecordState } from '../locks/lock';
import { hasCode, ifPresent } from '../support/errors';
import { fingerprintOf } from '../support/fingerprint';
import { limits } from '../support/limits';
import type { Stat } from '../transport/backend';
import type { Transport } from '../transport/transport';
import { decodeRecord, parseLockInfo } from './lock-info';

export const HELD = 'held';

export interface LockRecord {
  readonly state: Exclude<RecordState, 'none'>;
  readonly holder: Holder;
  readonly nonce: string | null;
  readonly text: string;
  /** The same wherever the directory is renamed to. */
  readonly fingerprint: string;
  /** Why there is no holder to show, as a whole sentence. */
  readonly fault?: string;
}

/** Reads `held`, or a directory that it was renamed to. Gives `undefined` if there is none. */
export async function readRecord(directory: Transport, name = HELD): Promise<LockRecord | undefined> {
  let record = await readOnce(directory, name);
  // Without a nonce, a record is known by its directory, and a listing says too little of that.
  if (directory.prefetched && record?.nonce === null) return readRecord(directory.live(), name);
  // A lock that is released or handed over under our eyes also seems to have no info, so look until it stands still.
  for (let attempt = 0; attempt < 5 && record?.state === 'missing'; attempt++) {
    const earlier = record;
    record = await readOnce(directory, name);
    if (record?.fingerprint === earlier.fingerprint) break;
  }
  return record;
}

/** For a poll of a lock that was held last time. If it still is, one request shows it. */
export async function rereadRecord(directory: Transport): Promise<LockRecord | undefined> {
  const bytes = directory.capabilities.local ? undefined : await readInfo(directory, `${HELD}/info`);
  const parsed = Buffer.isBuffer(bytes) ? parseLockInfo(bytes) : undefined;
  if (!Buffer.isBuffer(bytes) || !parsed?.nonce) return readRecord(directory);
  return { state: 'present', ...parsed, text: decodeRecord(bytes), fingerprint: fingerprintOf(bytes) };
}

async function readOnce(directory: Transport, name: string): Promise<LockRecord | undefined> {
  const { listable, local, pipelined } = directory.capabilities;
  const path = `${name}/info`;
  const early = pipelined ? directory.statIfPresent(path) : undefined;
  early?.catch(() => undefined);
  // A web server may know nothing of directories, so there the file is the evidence.
  const served = listable ? undefined : await readInfo(directory, path);
  const held = served ? ({ kind: 'directory', size: 0 } as const) : await directory.statIfPresent(name);
  if (!held) return undefined;
  const identity = identityOf(directory, held);
  if (held.kind !== 'directory') {
    return faulty(
      'corrupt',
      `The lock is ${held.kind === 'link' ? 'a symbolic link' : 'a file'}, where a directory belongs.`,
      identity,
    );
  }

  const info = await (early ?? (local ? directory.statIfPresent(path) : undefined));
  if (info && info.kind !== 'file')
    return faulty('corrupt', "The lock's info is not an ordinary file, and was not read.", identity);
  const bytes = listable ? await readInfo(directory, path) : served;
  if (bytes === undefined)
    return faulty('missing', 'The lock has no info file, so nothing says who took it.', identity);
  if (typeof bytes === 'string') return faulty('corrupt', bytes, identity);

  const parsed = parseLockInfo(bytes);
  if (!parsed) return faulty('corrupt', "The lock's info file is damaged, as often after a crash.", identity, bytes);
  const text = decodeRecord(bytes);
  if (text.trim() === '')
    return faulty('empty', "The lock's info file is empty, as often after a crash.", identity, bytes);
  const fingerprint = parsed.nonce === null ? fingerprintOf(bytes, identity) : fingerprintOf(bytes);
  return { state: 'present', ...parsed, text, fingerprint };
}

/** The file's bytes, or the reason why it is no record. */
async function readInfo(directory: Transport, path: string): Promise<Buffer | string | undefined> {
  try {
    return await ifPresent(directory.get(path, limits.recordBytes));
  } catch (error) {
    if (hasCode(error, 'too-large')) return "The lock's info file is far too large to be one, and was not read.";
    if (hasCode(error, 'not-a-file')) return "The lock's info is not an ordinary file, and was not read.";
    throw error;
  }
}

function faulty(
  state: LockRecord['state'],
  fault: string,
  identity: string,
  bytes: Buffer = Buffer.alloc(0),
): LockRecord {
  const fingerprint = fingerprintOf(fault, bytes, identity);
  return { state, holder: unknownHolder, nonce: null, text: decodeRecord(bytes), fingerprint, fault };
}

/** Without a nonce two locks can have the same content, and only the inode, or on a server the path, tells them apart. */
function identityOf({ path }: Transport, { fileId = path, modifiedMs, createdMs }: Stat): string {
  return `${fileId} ${modifiedMs} ${createdMs}`;
}
