/** Reads a queue for showing, without joining it. */
import { isGone } from '../../machine/pids';
import { stands, type Ticket } from './order';
import { parseQueue, QUEUE_FOLDER, readQueueText } from './queue-file';
import { placeAt } from './request';

export interface Contention {
  readonly holder: Ticket;
  readonly waiting: readonly Ticket[];
}

export async function contendedAt(folder: string): Promise<Contention[]> {
  const place = await placeAt(folder);
  const stored = place ? parseQueue(readQueueText(`${place.common}/${QUEUE_FOLDER}`)) : [];
  // The tickets of a run that was killed stay until the next command comes.
  const tickets = stored.filter(({ pid }) => !isGone(pid));
  return tickets
    .filter(({ state }) => state === 'running')
    .map((holder) => ({ holder, waiting: tickets.filter((each) => each.state === 'waiting' && stands(holder, each)) }))
    .filter(({ waiting }) => waiting.length > 0);
}
