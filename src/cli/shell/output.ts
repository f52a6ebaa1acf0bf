/** Results go to standard output, and all else to standard error. Every line is inert. */
import { displayUrl, tryParse } from '../../core/doors/locations';
import type { Problem } from '../../core/doors/locks';
import { printable, printableJson, withoutUrlPasswords } from '../../core/doors/support';

const MAX_LINE_LENGTH = 10_000;

function inert(lines: readonly string[]): string {
  return lines.map((line) => `${printable(line, MAX_LINE_LENGTH)}\n`).join('');
}

/** Present while standard output is kept for a JSON document. Like that stream, it is one for the whole process. */
let transcript: { output: string[]; warnings: string[] } | undefined;

/** From now on, lines are collected in what this gives, and results are not printed. */
export function startTranscript(): object {
  return (transcript = { output: [], warnings: [] });
}

export function print(lines: readonly string[]): void {
  if (transcript) for (const line of lines) transcript.output.push(line);
  else process.stdout.write(inert(lines));
}

export function printToStandardError(lines: readonly string[]): void {
  process.stderr.write(inert(lines));
}

/** Runs work with one line of progress, which only a terminal gets and which is gone afterwards. */
export async function showingProgress<T>(work: (onProgress?: (stage: string) => void) => Promise<T>): Promise<T> {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb') return work();
  // The cursor goes back to the start, so that a question or a warning takes the line's place.
  const draw = (text: string): void => void stderr.write(`\x1b[K${text}\r`);
  try {
    return await work((stage) => draw(printable(stage, (stderr.columns || 80) - 2)));
  } finally {
    draw('');
  }
}

export function printJson(document: object): void {
  process.stdout.write(`${printableJson(document)}\n`);
}

export function warn(message: string): void {
  transcript?.warnings.push(withoutUrlPasswords(message));
  printToStandardError([`lockkeeper: ${withoutUrlPasswords(message)}`]);
}

export function warnOfProblems(problems: readonly Problem[]): void {
  for (const { location, message } of problems) {
    // A location that could not be parsed cannot be shown as a path either.
    const place = location.startsWith('file://') && tryParse(location) ? displayUrl(location) : location;
    warn(message.includes(place) ? message : `${place}: ${message}`);
  }
}
