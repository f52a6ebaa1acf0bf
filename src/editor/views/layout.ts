/** How much of each lock the view has room for. This module is pure, and imports nothing of the editor. */

/** What a 1366×768 screen shows of the view. */
const ROWS_IN_SIGHT = 24;

export interface Layout {
  /** A repository gets a row of its own if it has at least this many locks. */
  readonly groupFrom: number;
  /** The first names the lock, the second its holder, and the third what a live holder is doing. */
  readonly rowsPerLock: 1 | 2 | 3;
}

/** What does not fit goes in this order: the repositories' rows, the third rows, the second rows. */
export function layoutFor(locks: number, thirdRows: number, repositories: number): Layout {
  const rows = 2 * locks + thirdRows;
  if (rows + repositories <= ROWS_IN_SIGHT) return { groupFrom: 1, rowsPerLock: 3 };
  if (2 * locks <= ROWS_IN_SIGHT) return { groupFrom: Infinity, rowsPerLock: rows <= ROWS_IN_SIGHT ? 3 : 2 };
  return { groupFrom: 2, rowsPerLock: 1 };
}

function cut(text: string, width: number): string {
  const characters = [...text];
  return characters.length <= width ? text : `${characters.slice(0, width - 1).join('')}…`;
}

/** Shortens a user and a host until both fit, so that neither pushes the other, or the pid, out of sight. */
export function fitNames(user: string, host: string, width: number): [user: string, host: string] {
  const name = user.replace(/\s*<[^<>]*>$/, '') || user.slice(1, -1);
  const machine = /^[\d.]+$/.test(host) ? host : host.replace(/(?<=.)\..*/s, '');
  if (name.length + host.length <= width) return [name, host];
  if (name.length + machine.length <= width) return [name, machine];
  const first = cut(name.replace(/(?<=.)[ @].*/s, ''), Math.max(width - machine.length, Math.floor(width / 2)));
  return [first, cut(machine, width - first.length)];
}
