import type { Command, Options } from './shell/command';
import { commands } from './commands';
import { commonOptions } from './settings';

export function usageOf({ name, synopsis }: Command): string {
  return `lockkeeper ${name} ${synopsis}`;
}

function describeOptions(options: Options): string[] {
  const rows = Object.entries(options).map(([name, { short, value, help }]) => ({
    form: `${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}`,
    help,
  }));
  const width = Math.max(...rows.map(({ form }) => form.length));
  return rows.map(({ form, help }) => `  ${form.padEnd(width)}  ${help}`);
}

/** The help for one command, or for all. */
export function helpFor(command: Command | undefined): string[] {
  const opening = command
    ? [`Usage: ${usageOf(command)}`, '', command.summary, '', 'Options:', ...describeOptions(command.options)]
    : [
        'See who holds a version-control lock, whether that process still runs, and break the lock safely.',
        '',
        'Usage:',
        ...commands.flatMap((each) => [`  ${usageOf(each)}`, `      ${each.summary}`]),
      ];
  return [
    ...opening,
    '',
    'On every command:',
    ...describeOptions(commonOptions),
    '',
    "A LOCATION is a path or URL at or inside a tree, branch or repository, or Breezy's configuration directory.",
    'Exit status: 0 done; 1 refused, failed, or some location could not be read; 2 wrong usage.',
  ];
}
