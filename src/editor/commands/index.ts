import type { Context } from '../context';
import { credentialCommands } from '../credentials/commands';
import { credentialFileCommands } from '../credentials/file-commands';
import { locationCommands } from '../locations/commands';
import { hostCommands } from '../locations/host-commands';
import { maintenanceCommands } from '../maintenance/commands';
import { breakCommands } from './break';
import { breakAllCommands } from './break-all';
import { registerCommand } from './command';
import { holdCommands } from './hold';
import { lockCommands } from './lock';
import { viewCommands } from './view';

const tables = [
  viewCommands,
  lockCommands,
  breakCommands,
  breakAllCommands,
  holdCommands,
  locationCommands,
  hostCommands,
  credentialCommands,
  credentialFileCommands,
  maintenanceCommands,
];

export function registerCommands(context: Context): void {
  for (const [name, command] of tables.flatMap((table) => Object.entries(table)))
    registerCommand(context, name, command);
}
