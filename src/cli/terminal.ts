import { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import { onCancel, oneAtATime, printable, type Prompter, type Question } from '../core/doors/support';
import { printToStandardError } from './shell/output';

/** Gives `undefined` unless a person can both see a question and answer it. */
export function terminalPrompter(): Prompter | undefined {
  return isatty(0) && isatty(2) ? new TerminalPrompter() : undefined;
}

class TerminalPrompter implements Prompter {
  /** Locations are read side by side, but there is one keyboard. */
  private readonly inTurn = oneAtATime();

  ask(question: Question, signal?: AbortSignal): Promise<string | undefined> {
    return this.inTurn(() => readLine(question, signal));
  }

  confirm(message: string, detail: string, action: string): Promise<boolean> {
    return this.inTurn(async () => {
      printToStandardError([message, ...(detail === '' ? [] : detail.split('\n'))]);
      const answer = await readLine({ message: `${action}? [y/N]`, secret: false });
      return /^y(es)?$/i.test(answer?.trim() ?? '');
    });
  }
}

async function readLine({ message, secret }: Question, signal?: AbortSignal): Promise<string | undefined> {
  const { createInterface } = await import('node:readline');
  if (signal?.aborted || process.stdin.readableEnded) return undefined;
  // For a secret, readline takes over the echo and sends it nowhere. Otherwise the terminal edits the line.
  const output = secret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : undefined;
  const reader = createInterface({ input: process.stdin, output, terminal: secret, historySize: 0 });
  process.stderr.write(`${printable(message).trimEnd()} `);

  let answer: string | undefined;
  let interrupted = false;
  const closed = new Promise((resolve) => reader.once('close', resolve));
  reader.once('line', (line) => {
    answer = line;
    reader.close();
  });
  reader.once('SIGINT', () => {
    interrupted = true;
    reader.close();
  });
  reader.on('error', () => reader.close());
  const stopListening = onCancel(signal, () => reader.close());
  await closed;
  stopListening();
  if (secret || answer === undefined) process.stderr.write('\n');
  // With the echo off, Ctrl-C arrives as a key. It should still do what it always does.
  if (interrupted) process.kill(process.pid, 'SIGINT');
  return answer;
}
