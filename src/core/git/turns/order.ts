/** Who may go next. It reads nothing. */

export interface Ticket {
  readonly id: string;
  /** The queueing process's mark. Absent once nobody answers for the ticket. */
  readonly owner?: string;
  /** `killed`: nobody signed it off, so locks from between `startedMs` and `endedMs` may be its own. */
  readonly state: 'waiting' | 'running' | 'killed';
  /** The turns that it takes, all at once, so that no two tickets can wait for each other. */
  readonly needs: readonly string[];
  /** The tickets that it runs under, whose turns are its own too. */
  readonly under: readonly string[];
  /** For showing, with secrets masked. */
  readonly command: string;
  /** Absent for a `hold`. */
  readonly subcommand?: string;
  readonly pid: number;
  /** Its work tree's git directory, from the repository's. */
  readonly tree: string;
  /** When it began to wait, and then to run. */
  readonly startedMs: number;
  readonly endedMs?: number;
}

export function stands(other: Ticket, inWayOf: Ticket): boolean {
  return !inWayOf.under.includes(other.id) && other.needs.some((need) => inWayOf.needs.includes(need));
}

/**
 * The waiting tickets that can run now, the earliest first. One that cannot holds nobody back: else a slow hook in
 * one work tree would delay another, through a command that waits for both.
 */
export function nextUp(tickets: readonly Ticket[]): Ticket[] {
  const going = tickets.filter(({ state }) => state === 'running');
  const running = going.length;
  for (const ticket of tickets)
    if (ticket.state === 'waiting' && !going.some((other) => stands(other, ticket))) going.push(ticket);
  return going.slice(running);
}
