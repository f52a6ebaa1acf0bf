/** The connection of one call of our `git`. It sends fields that end in NUL, and is sent lines. */
import type { Socket } from 'node:net';

/** More than any system lets a command line have. */
const MOST_BYTES = 8 * 1024 * 1024;

export class Line {
  private readonly closing = new AbortController();
  private readonly fields: string[] = [];
  private read = 0;
  private wake: (() => void) | undefined;
  readonly closed: AbortSignal = this.closing.signal;

  constructor(private readonly socket: Socket) {
    let rest = '';
    socket.setNoDelay().setEncoding('utf8');
    socket.on('data', (text: string) => {
      const parts = (rest + text).split('\0');
      rest = parts.pop() ?? '';
      for (const part of parts) this.fields.push(part);
      if (socket.bytesRead > MOST_BYTES) socket.destroy();
      this.wake?.();
    });
    socket.on('error', () => undefined);
    socket.on('close', () => (this.closing.abort(), this.wake?.()));
  }

  /** Gives `undefined` once the caller has gone. */
  async next(): Promise<string | undefined> {
    while (this.read === this.fields.length && !this.closed.aborted)
      await new Promise<void>((resolve) => (this.wake = resolve));
    return this.read < this.fields.length ? this.fields[this.read++] : undefined;
  }

  async take(count: number): Promise<string[] | undefined> {
    const fields: string[] = [];
    for (let field; fields.length < count; fields.push(field))
      if ((field = await this.next()) === undefined) return undefined;
    return fields;
  }

  /** Only the last word may have spaces. */
  send(...words: readonly string[]): void {
    this.socket.write(`${words.join(' ').replace(/[\r\n]/g, ' ')}\n`);
  }

  close(): void {
    this.socket.end();
  }
}
