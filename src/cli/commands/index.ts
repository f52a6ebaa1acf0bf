import type { Command } from '../command';
import { breakCommand } from './break';
import { credentialsCommand } from './credentials';
import { holdCommand } from './hold';
import { listCommand } from './list';

/** In the order of the help. */
export const commands: readonly Command[] = [listCommand, breakCommand, holdCommand, credentialsCommand];
