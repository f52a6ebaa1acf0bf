import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { protocolError } from '../network';
import { BadReply, type SmartReply, type SmartRequest } from './messages';

/** A request whose paths are not yet in the form that the medium needs. */
export interface Exchange extends Omit<SmartRequest, 'words'> {
  readonly verb: string;
  /** Absolute and unescaped. They come first among the arguments. */
  readonly paths: readonly [string, ...string[]];
  readonly others?: readonly string[];
}

/** What carries the smart protocol. */
export interface Medium {
  /** What the server says of itself. It is known once a request has been answered. */
  readonly readOnly: boolean;
  exchange(exchange: Exchange, call: Call): Promise<SmartReply>;
}

export const readOnlyQuestion: SmartRequest = { words: ['Transport.is_readonly'], maxBytes: 0, repeatable: true };

export function saysYes({ ok, words }: SmartReply): boolean {
  return ok && words[0] === 'yes';
}

export function replyError(server: string, error: unknown): LockkeeperError {
  if (error instanceof BadReply && error.tooLarge)
    return new LockkeeperError('too-large', `${server} ${error.message}, so it was not read. Look at what is there.`);
  return protocolError(server, error instanceof BadReply ? error.message : 'sent a malformed reply');
}
