/** Signs in with the token that `git-lfs-authenticate` gives. */
import type { Call } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import { formatHost, formatUrl, parseLocation, type Location } from '../support/location';
import { printable } from '../support/safe-text';
import type { Network } from '../transport/network';
import { Api, type Access, type ApiReply, type ApiRequest } from './api';
import type { Operation } from './endpoint';
import type { Grant, ServerMemory } from './memory';
import { badReply, fieldsOf, parseObject } from './replies';
import type { Repository } from './repository';
import { runOverSsh, shellQuote } from './ssh-command';

const MARGIN_MS = 5000;
const MISSING =
  /git-lfs-authenticate'?:? (command not found|not found|no such file|is not recognized)|(not found:|unknown command:?|unrecognized command) '?git-lfs-authenticate/i;

/** SSH itself failed, so asking for less access would fail too, and might prompt again. */
export class SshFailure extends LockkeeperError {}

export class SshAccess implements Access {
  private readonly asking = new Map<Operation, Promise<Grant | undefined>>();
  private readonly apis = new Map<string, Api>();

  constructor(
    private readonly network: Network,
    private readonly repository: Repository,
    private readonly server: Location,
    private readonly memory: ServerMemory,
    /** HTTPS on the same host, for a server without the command. */
    private readonly fallback: Access,
  ) {}

  async send(request: ApiRequest, call: Call): Promise<ApiReply> {
    const operation = request.body ? 'upload' : 'download';
    const { grants } = this.memory;
    const known = grants.get(operation);
    if (known && !known.withdrawn?.aborted && known.expiresAt > Date.now() + MARGIN_MS) {
      const reply = await this.sendWith(known, request, call);
      if (reply.status !== 401) return reply;
    }
    // Another request of the batch may have renewed it meanwhile.
    if (grants.get(operation) === known) grants.delete(operation);
    const grant = this.memory.lacksSshCommand
      ? undefined
      : (grants.get(operation) ?? (await this.renew(operation, call)));
    return grant ? this.sendWith(grant, request, call) : this.fallback.send(request, call);
  }

  private sendWith({ location, headers }: Grant, request: ApiRequest, call: Call): Promise<ApiReply> {
    const url = formatUrl(location);
    const api = this.apis.get(url) ?? new Api(this.network, this.repository, location);
    this.apis.set(url, api);
    return api.send(request, headers, call);
  }

  private renew(operation: Operation, call: Call): Promise<Grant | undefined> {
    const asked = this.asking.get(operation) ?? this.ask(operation, call).finally(() => this.asking.delete(operation));
    this.asking.set(operation, asked);
    return asked;
  }

  private async ask(operation: Operation, call: Call): Promise<Grant | undefined> {
    const { network, repository, server, memory } = this;
    const name = `SSH server ${formatHost(server)}`;
    const command = `git-lfs-authenticate ${shellQuote(server.path)} ${operation}`;
    let withdrawn: AbortSignal | undefined;
    const noting: Call = { ...call, onSignIn: (signal) => (withdrawn = signal) };
    const { status, output, errors } = await runOverSsh(network, repository, server, command, noting).catch(
      (error: unknown) => {
        throw error instanceof LockkeeperError ? new SshFailure(error.code, error.message) : error;
      },
    );
    if (status === 0) {
      const grant = { ...parseGrant(name, output), withdrawn };
      memory.grants.set(operation, grant);
      return grant;
    }
    // Status 127 alone may as well mean that the person's own ssh command is missing.
    if (MISSING.test(errors) || (status === 127 && errors.trim() === '')) {
      memory.lacksSshCommand = true;
      return undefined;
    }
    const said = printable(errors.trim().slice(-300)) || `exit status ${status}`;
    if (/LFS.*(disabled|not enabled|not supported)|unknown git command/i.test(said))
      throw new LockkeeperError('unsupported', `${name} does not offer file locking (${said}). Ask its administrator.`);
    throw new LockkeeperError(
      'permission-denied',
      `${name} gave no ${operation === 'upload' ? 'write' : 'read'} access to ${printable(server.path, 200)} (${said}). Check the remote's URL, your ssh command and your rights.`,
    );
  }
}

/** The output holds a token, so no error repeats it. */
function parseGrant(server: string, output: string): Grant {
  // A shell's start-up files may print first.
  const fields = parseObject(Buffer.from(output.slice(Math.max(0, output.search(/^\{/m)))));
  if (typeof fields?.href !== 'string' || !/^https?:\/\/[^/]/i.test(fields.href))
    throw badReply(server, 'no address for its locks');
  const headers = Object.entries(fieldsOf(fields.header) ?? {}).map(
    ([name, value]) => [name.toLowerCase(), String(value)] as const,
  );
  const { expires_in: seconds, expires_at: time } = fields;
  const expiresAt =
    typeof seconds === 'number' && seconds !== 0 ? Date.now() + seconds * 1000 : Date.parse(String(time));
  return {
    location: parseLocation(fields.href),
    headers: Object.fromEntries(headers),
    expiresAt: expiresAt > 0 ? expiresAt : Infinity,
  };
}
