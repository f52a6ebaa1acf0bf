/**
 * RFC 2228's security layer over a Kerberos context. Commands, replies and data share one sequence of tokens
 * each way, so every token must be unwrapped, and in the order in which the server made it.
 */
import type { SecurityContext } from '../../kerberos/context';
import { hasCode, LockkeeperError } from '../../support/errors';
import { decodeName, encodeName } from '../../support/name-bytes';
import type { Control, Protection } from './control';
import type { DataProtection } from './protected-data';
import { isDone, quote, type Reply } from './replies';

const BUFFER_BYTES = 1024 * 1024;
/** Small enough that a slow upload shows progress. */
const UPLOAD_BUFFER_BYTES = 64 * 1024;
/** More than Kerberos adds to a block, with any cipher. */
const TOKEN_OVERHEAD_BYTES = 128;
const PROTECTED_LINE = /^63[12][ -]([A-Za-z0-9+/]+={0,2}) *$/;

export class GssapiProtection implements Protection {
  private checks = 0;

  constructor(
    private readonly control: Control,
    private readonly security: SecurityContext,
    /** Notes a failed integrity check, and gives the error for it. */
    private readonly distrust: (what: string) => LockkeeperError,
  ) {
    control.onClose(() => this.disposeIfDone());
  }

  async wrap(command: string): Promise<string> {
    if (this.control.closed) throw this.control.close();
    const isSecret = command.startsWith('PASS ');
    const token = await this.security.wrap(encodeName(command), isSecret);
    return `${isSecret ? 'ENC' : 'MIC'} ${token.toString('base64')}`;
  }

  async unwrap(reply: Reply): Promise<Reply> {
    const lines: string[] = [];
    for (const line of reply.message.split('\n')) {
      const token = PROTECTED_LINE.exec(line)?.[1];
      // Its words are not repeated: anyone may have written them, and they may hold a password.
      if (token === undefined) throw this.distrust(`sent a reply without a signature (code ${reply.code})`);
      const { data } = await this.verify(Buffer.from(token, 'base64'), 'a reply');
      lines.push(...decodeName(data).replace(/\0$/, '').split(/\r?\n/).filter(Boolean));
    }
    // The marks that join signed lines are not signed themselves, so the lines must make exactly one reply.
    const code = /^[1-5]\d\d(?=[ -]|$)/.exec(lines[0] ?? '')?.[0];
    const end = lines.findIndex((line) => line === code || line.startsWith(`${code} `));
    if (code === undefined || end !== lines.length - 1)
      throw this.distrust('sent signed lines that do not make one reply');
    return { code: Number(code), message: lines.join('\n') };
  }

  /** Asks for encrypted data, then for signed data. Gives nothing if the server, in a signed reply, refuses both. */
  async negotiateData(): Promise<DataProtection | undefined> {
    const { control } = this;
    const sized = await control.request(`PBSZ ${BUFFER_BYTES}`);
    if (!isDone(sized)) return undefined;
    const blockBytes =
      Math.min(Number(/PBSZ=(\d+)/i.exec(sized.message)?.[1] ?? BUFFER_BYTES), UPLOAD_BUFFER_BYTES) -
      TOKEN_OVERHEAD_BYTES;
    for (const confidential of [true, false]) {
      if (!isDone(await control.request(confidential ? 'PROT P' : 'PROT S'))) continue;
      if (blockBytes <= 0)
        throw new LockkeeperError(
          'protocol',
          `${control.server} has too small a buffer (${quote(sized)}). Check its settings.`,
        );
      return {
        blockBytes,
        maxTokenBytes: BUFFER_BYTES,
        distrust: this.distrust,
        wrap: (block) => this.security.wrap(block, confidential),
        unwrap: async (token) => {
          const block = await this.verify(token, 'data');
          if (confidential && !block.confidential)
            throw this.distrust('sent data without the encryption that it agreed to');
          return block.data;
        },
      };
    }
    return undefined;
  }

  private async verify(token: Buffer, what: string): Promise<{ data: Buffer; confidential: boolean }> {
    if (this.control.closed) throw this.control.close();
    this.checks++;
    try {
      return await this.security.unwrap(token);
    } catch (error) {
      throw hasCode(error, 'authentication-failed')
        ? this.distrust(`sent ${what} that was altered, repeated or out of order`)
        : error;
    } finally {
      this.checks--;
      this.disposeIfDone();
    }
  }

  /** A check that is under way finishes first, or a dropped connection would look like a forgery. */
  private disposeIfDone(): void {
    if (this.control.closed && this.checks === 0) this.security.dispose();
  }
}
