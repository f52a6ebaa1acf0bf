import type { Transport } from '../transport/transport';

/** Repair keeps what it has replaced in numbered folders with this prefix. */
export const REPLACED = 'replaced';

/** The first of `PREFIX.~1~`, `PREFIX.~2~` and so on that is not taken. */
export async function nextFreeName(directory: Transport, prefix: string): Promise<string> {
  for (let number = 1; ; number++) if (!(await directory.has(`${prefix}.~${number}~`))) return `${prefix}.~${number}~`;
}
