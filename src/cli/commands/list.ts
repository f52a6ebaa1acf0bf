import { describeLock, type Listing, type Lock } from '../../core/doors/locks';
import { plural } from '../../core/doors/support';
import { checkLocations } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { keepHeapSmall } from '../shell/heap';
import { print, printJson, warn, warnOfProblems } from '../shell/output';

export const listCommand: Command = {
  name: 'list',
  synopsis: '[--json] [--recursive] [LOCATION...]',
  summary: 'Show every lock that can block work at the locations. The default is the current directory.',
  options: { recursive: { short: 'r', help: 'Add every lock below the locations' } },
  emptyDocument: { locks: [] },

  async run(args, { keeper, interactive }) {
    const locations = args.operands.length > 0 ? checkLocations(args.operands) : ['.'];
    if (args.has('recursive') && locations.some((location) => /sftp:\/\//i.test(location)))
      await keepHeapSmall({ waits: true });
    const listing = await keeper.list(locations, { recursive: args.has('recursive'), interactive });
    if (args.has('json')) {
      printJson({ locks: listing.locks.map(publicFields), errors: listing.errors });
    } else {
      print(listing.locks.flatMap((lock) => [...describeLock(lock), '']));
      warnOfProblems(listing.errors);
      if (!args.has('recursive') && listing.errors.some(({ code }) => code === 'no-repository'))
        warn('To list the repositories below a folder, add --recursive.');
      print([summarise(listing)]);
    }
    return listing.errors.length > 0 ? exitStatus.failed : exitStatus.done;
  },
};

/** Scripts depend on these, so a field that the core gains is not published by accident. */
export function publicFields(lock: Lock): Partial<Record<keyof Lock, unknown>> {
  const { system, kind, url, state, holder, liveness, breakable, fingerprint } = lock;
  const { name, record, reason, commandLine, unbreakableReason } = lock;
  return {
    system,
    kind,
    url,
    state,
    holder,
    liveness,
    breakable,
    fingerprint,
    name,
    record,
    reason,
    commandLine,
    waitingFor: lock.waitingFor ?? null,
    startedBy: lock.startedBy ?? null,
    unbreakableReason,
  };
}

function summarise({ locks, errors }: Listing): string {
  if (errors.length === 0) return locks.length === 0 ? 'No locks.' : `${plural(locks.length, 'lock')} held.`;
  const unread = `${plural(errors.length, 'place')} could not be read, and may be locked.`;
  return locks.length === 0 ? unread : `${plural(locks.length, 'lock')} held. ${unread}`;
}
