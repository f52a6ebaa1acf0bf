/**
 * A shortcut for a scan of thousands of local branches, nearly all of which have nothing to
 * report. It answers "quiet" only with proof. Any lock, link, oddity or error leaves the site to `survey`.
 */
import { accessSync, closeSync, constants, lstatSync, openSync, readdirSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import type { OsLock } from '../machine/os-locks';
import { thisMachine } from '../machine/this-machine';
import { parseConfigFile } from '../support/config-file';
import type { Quiet } from '../locks/provider';
import { decodeText } from '../support/decode-text';
import { isKnownFormat } from './formats';

const READ_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);
const IF_PRESENT = { throwIfNoEntry: false } as const;
const NEED_A_SURVEY = ['branch-list', 'branch-lock/held', 'branch/lock/held', 'repository/lock/held'];

export function quietSiteTest(osLocks: readonly OsLock[]): (root: string) => Quiet | undefined {
  const buffer = Buffer.allocUnsafe(4096);
  const lockedInodes = new Set(osLocks.map(({ inode }) => Number(inode)));
  const parentsSurveyed = new Set<string>();
  let lastKnownFormat: string | undefined;

  /** Reads into `buffer`, and gives the length. */
  function readSmall(path: string): number {
    const descriptor = openSync(path, READ_FLAGS, 0);
    try {
      const length = readSync(descriptor, buffer, 0, buffer.length, 0);
      if (length === buffer.length) throw new RangeError('Too long for the shortcut.');
      return length;
    } finally {
      closeSync(descriptor);
    }
  }

  function hasKnownFormat(control: string): boolean {
    const format = buffer.toString('latin1', 0, readSmall(`${control}/branch-format`));
    if (format !== lastKnownFormat && !isKnownFormat('control', format.trim())) return false;
    lastKnownFormat = format;
    return true;
  }

  function treeIsQuiet(root: string, control: string, ownsRepository: boolean): boolean {
    // Windows has no table of locks, so only a survey can tell whether the dirstate is held.
    if (thisMachine.useOf) return false;
    if (lockedInodes.size > 0 && lockedInodes.has(lstatSync(`${control}/checkout/dirstate`).ino)) return false;
    // A reference has no branch.conf, and format 5 has a file `bound`.
    const settings = buffer.subarray(0, readSmall(`${control}/branch/branch.conf`));
    const names = readdirSync(`${control}/branch`);
    if (names.includes('location') || names.includes('bound')) return false;
    const top = settings.length > 0 ? parseConfigFile(decodeText(settings)).top : undefined;
    if (top && (top.broken || top.entries.has('bound_location'))) return false;
    if (ownsRepository || parentsSurveyed.has(dirname(root))) return true;
    // Trees side by side share a repository, so a survey of the first finds it for all.
    parentsSurveyed.add(dirname(root));
    return false;
  }

  return (root) => {
    const control = `${root}/.bzr`;
    // A few questions by name cost less than one listing.
    const has = (name: string): boolean => lstatSync(`${control}/${name}`, IF_PRESENT) !== undefined;
    try {
      accessSync(control, constants.R_OK);
      if (!hasKnownFormat(control) || NEED_A_SURVEY.some(has)) return undefined;
      if (!has('checkout')) return 'inert';
      return !has('checkout/lock/held') && treeIsQuiet(root, control, has('repository')) ? 'quiet' : undefined;
    } catch {
      return undefined;
    }
  };
}
