/** Results go to standard output, and all else to standard error. Every line is inert. */
import type { Problem } from '../core/locks/lock';
import { printable, printableJson, withoutUrlPasswords } from '../core/support/safe-text';
import { displayUrl } from '../core/transport/location';

const MAX_LINE_LENGTH = 10_000;

function inert(lines: readonly string[]): string {
  return lines.map((line) => `${printable(line, MAX_LINE_LENGTH)}\n`).join('');
}

export function print(lines: readonly string[]): void {
  process.stdout.write(inert(lines));
}

export function printToStandardError(lines: readonly string[]): void {
  process.stderr.write(inert(lines));
}

export function printJson(document: object): void {
  process.stdout.write(`${printableJson(document)}\n`);
}

export function warn(message: string): void {
  printToStandardError([`lockkeeper: ${withoutUrlPasswords(message)}`]);
}

export function warnOfProblems(problems: readonly Problem[]): void {
  for (const { location, message } of problems) {
    // A location that could not be parsed cannot be shown as a path either.
    const place = location.startsWith('file:///') ? displayUrl(location) : location;
    warn(message.includes(place) ? message : `${place}: ${message}`);
  }
}
