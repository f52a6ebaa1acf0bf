import type { LockkeeperError } from '../support/errors';

/** A stream of bytes each way: a socket, or a subsystem or command on an SSH connection of its own. */
export interface Channel {
  write(data: Buffer): void;
  /** Called once. What arrived earlier is delivered too. `onEnd` fires once, with why, unless `close` came first. */
  listen(onData: (data: Buffer) => void, onEnd: (cause: LockkeeperError) => void): void;
  /** Ends the connection, and any process behind it. It may be called twice. */
  close(): void;
}
