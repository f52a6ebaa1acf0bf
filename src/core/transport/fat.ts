import type { Capabilities, Stat } from './backend';
import { isWindowsDisk } from './outwait';

/**
 * Whether it may be on FAT or exFAT under Windows, whose stamps are in steps of 10 ms or more. There a longer name
 * changes a file's id, and a new entry does not change its folder's stamp.
 */
export function mayBeOnFat(capabilities: Capabilities, { modifiedMs = 0 }: Stat): boolean {
  return isWindowsDisk(capabilities) && modifiedMs % 10 === 0;
}
