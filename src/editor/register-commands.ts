import { blockedCommands } from './blocked';
import { registerCommand } from './commands/command';
import { credentialCommands } from './credentials/commands';
import { credentialFileCommands } from './credentials/file-commands';
import { remoteCommands } from './credentials/remote-commands';
import { credentialRowCommands } from './credentials/row-commands';
import { locationCommands } from './locations/commands';
import { hostCommands } from './locations/host-commands';
import { breakCommands } from './locks/break-several';
import { holdCommands } from './locks/hold';
import { lockCommands } from './locks/lock';
import { viewCommands } from './locks/view';
import { maintenanceCommands } from './maintenance/commands';
import type { Context } from './state/context';

const tables = [
  viewCommands,
  lockCommands,
  breakCommands,
  blockedCommands,
  holdCommands,
  locationCommands,
  hostCommands,
  credentialCommands,
  credentialFileCommands,
  credentialRowCommands,
  remoteCommands,
  maintenanceCommands,
];

export function registerCommands(context: Context): void {
  for (const [name, command] of tables.flatMap((table) => Object.entries(table)))
    registerCommand(context, name, command);
}
