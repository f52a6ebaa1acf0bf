/** A Kerberos security context with a server. The server must prove who it is, and never gets the ticket. */
import type { Environment } from '../machine/environment';
import { cancellable, type Call } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import type { Kept } from '../support/kept';
import { printable } from '../support/safe-text';
import { kerberosAdvice } from './advice';
import type { GssFailure, GssRequest, GssResult, Mechanism } from './requests';
import { canSignMessages, mayHaveTicket } from './ticket';
import { WorkerProcess } from './worker-process';

export interface Service {
  readonly service: 'HTTP' | 'ftp' | 'host';
  readonly host: string;
  readonly mechanism: Mechanism;
}

/** Kerberos cannot begin, so another way to sign in may be tried. */
export class KerberosUnavailable extends LockkeeperError {
  readonly unknownService: boolean;

  constructor(principal: string, { cause, detail }: GssFailure) {
    const said = printable(detail, 200);
    const { getTicket, getLibrary, library } = kerberosAdvice;
    const explanations = {
      'no-ticket': `There is no Kerberos ticket for ${principal}. ${getTicket}`,
      expired: `Your Kerberos ticket has expired, so there is none for ${principal}. ${getTicket}`,
      'unknown-service': `The Kerberos KDC does not know ${principal} (${said}). Use the server's full name.`,
      silent: `The Kerberos KDC gave no ticket for ${principal} (${said}). Check your network or VPN.`,
      library: `Kerberos cannot be used for ${principal}, because ${library} did not load (${said}). ${getLibrary}`,
      unsupported: `On Windows, Lockkeeper cannot use Kerberos for FTP. Use a password, or an sftp:// or https:// URL.`,
      other: `Kerberos gave no ticket for ${principal} (${said}). ${getTicket}`,
    };
    super('sign-in-required', explanations[cause]);
    this.unknownService = cause === 'unknown-service';
  }
}

export function noTicket(service: Service['service'], host: string): KerberosUnavailable {
  return new KerberosUnavailable(`${service}/${host}`, { cause: 'no-ticket', detail: '' });
}

/** As much of a transport's network as Kerberos needs. */
interface Network {
  readonly environment: Environment;
  readonly kept: Kept;
  settings(): { readonly timeoutMs: number };
}

/** One for each host, so that a KDC that is slow for one stops no other's session. */
const workers = (): Map<string, WorkerProcess> => new Map();

function workerFor(network: Network, host: string): WorkerProcess {
  const byHost = network.kept.of(workers, (all) =>
    all.forEach((each) => each.end({ cause: 'other', detail: 'it was closed' })),
  );
  const known = byHost.get(host);
  const worker = known && !known.ended ? known : new WorkerProcess(network.environment);
  byHost.set(host, worker);
  return worker;
}

export async function startContext(
  network: Network,
  { service, host, mechanism }: Service,
  call: Call,
): Promise<{ context: SecurityContext; token: Buffer }> {
  const principal = `${service}/${host}`;
  if (service !== 'HTTP' && !canSignMessages)
    throw new KerberosUnavailable(principal, { cause: 'unsupported', detail: '' });
  if (!(await mayHaveTicket(network.environment))) throw noTicket(service, host);
  const worker = workerFor(network, host);
  const id = worker.nextContext++;
  const { timeoutMs } = network.settings();
  try {
    const answer = await cancellable(
      worker.ask({ context: id, action: 'start', target: `${service}@${host}`, mechanism }, timeoutMs),
      call.signal,
    );
    if ('cause' in answer) throw new KerberosUnavailable(principal, answer);
    return { context: new SecurityContext(principal, answer.client ?? '', worker, id, timeoutMs), token: answer.data };
  } catch (error) {
    void worker.ask({ context: id, action: 'dispose' }, timeoutMs);
    throw error;
  }
}

export class SecurityContext {
  /** The server has proved who it is. */
  complete = false;

  constructor(
    /** The server's. */
    readonly principal: string,
    /** Our own principal. */
    readonly client: string,
    private readonly worker: WorkerProcess,
    private readonly id: number,
    private readonly timeoutMs: number,
  ) {}

  /** Takes the server's token, and gives our next, which may be empty. */
  async step(token: Buffer): Promise<Buffer> {
    const { data, complete = false } = await this.ask(
      { context: this.id, action: 'step', data: token },
      'did not prove who it is',
    );
    this.complete = complete;
    return data;
  }

  async wrap(data: Buffer, confidential: boolean): Promise<Buffer> {
    return (await this.ask({ context: this.id, action: 'wrap', data, confidential }, 'cannot be sent a signed message'))
      .data;
  }

  async unwrap(wrapped: Buffer): Promise<{ data: Buffer; confidential: boolean }> {
    const { data, confidential = false } = await this.ask(
      { context: this.id, action: 'unwrap', data: wrapped },
      'sent a message that failed its integrity check',
    );
    return { data, confidential };
  }

  dispose(): void {
    void this.worker.ask({ context: this.id, action: 'dispose' }, this.timeoutMs);
  }

  private async ask(request: GssRequest, fault: string): Promise<GssResult> {
    const answer = await this.worker.ask(request, this.timeoutMs);
    if (!('cause' in answer)) return answer;
    const advice =
      answer.cause === 'expired'
        ? kerberosAdvice.getTicket
        : 'The connection may have been tampered with: tell its administrator.';
    throw new LockkeeperError(
      'authentication-failed',
      `The Kerberos service ${this.principal} ${fault} (${printable(answer.detail, 200)}). ${advice}`,
    );
  }
}
