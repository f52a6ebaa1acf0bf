/** Windows, through its own calls. They are made in `native/`, on a thread of their own. */
import { realpath } from 'node:fs/promises';
import { hostname, uptime } from 'node:os';
import { NativeThread } from '../native-thread';
import { withinPatience } from '../patience';
import type { Disk, FileUse, Machine } from '../snapshot';
import type { calls } from './native';
import { runsWsl } from './parse/process-table';

const DRIVE_REMOTE = 4;
/** Removable, fixed, optical and in memory. */
const LOCAL_DRIVES = [2, 3, 5, 6];
const SHARED: Disk = { reach: 'shared', recordsOwners: false };
/** Few enough that a snapshot gets its turn between two batches. */
const FILES_AT_ONCE = 50;

const thread = new NativeThread<typeof calls>('windows.js');
const waiting: { path: string; resolve(use: FileUse): void }[] = [];

/** A UNC path has none. */
const driveOf = (path: string): string | undefined => /^(?:[\\/]{2}[?.][\\/])?([a-z]:)/i.exec(path)?.[1];

export const windows: Machine = {
  async snapshot(request) {
    const takenMs = Date.now();
    const known = { host: hostname(), takenMs, bootedMs: takenMs - uptime() * 1000 };
    const { value: processes = [], failure } = await thread.ask('gatherProcesses', request);
    return { ...known, processes, listFailure: failure, runsWsl: runsWsl(processes) };
  },

  async diskOf(path) {
    if (!driveOf(path)) return SHARED;
    // A link or a substituted drive may lead to a share.
    const real = await withinPatience(realpath(path).catch(() => undefined));
    if (real === undefined) return undefined;
    if (!driveOf(real)) return SHARED;
    const roots = [path, real].map((each) => `${driveOf(each)}\\`);
    const { value: types } = await thread.ask('driveTypes', roots);
    if (types?.includes(DRIVE_REMOTE)) return SHARED;
    return types?.every((type) => LOCAL_DRIVES.includes(type)) ? { reach: 'local', recordsOwners: false } : undefined;
  },

  useOf(path) {
    return new Promise((resolve) => {
      if (waiting.push({ path, resolve }) === 1) setImmediate(() => void answerWaiting());
    });
  },
};

/** A batch stays in the queue until it is answered, so that only one of these runs. */
async function answerWaiting(): Promise<void> {
  while (waiting.length > 0) {
    const paths = waiting.slice(0, FILES_AT_ONCE).map(({ path }) => path);
    const { value, failure } = await thread.ask('useOfFiles', paths);
    for (const [index, each] of waiting.splice(0, paths.length).entries())
      each.resolve(value?.[index] ?? { pids: [], failure });
  }
}
