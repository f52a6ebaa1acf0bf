import { onCancel, type Call } from '../../support/cancellation';
import { hasCode, ifPresent, LockkeeperError } from '../../support/errors';
import { formatHost, formatOrigin, type Location } from '../../support/location';
import { pathError } from '../../support/path-errors';
import type { Backend, Capabilities, Entry, Range, Stat } from '../backend';
import { protocolError, type Network } from '../network';
import type { Endpoint } from '../pool';
import { openSshChannel } from '../ssh/open';
import { SftpConnection } from './connection';
import { ask, command, lstat, readDirectory, readFile, readRanges, serverPath, setMode, writeFile } from './operations';
import { modeAttributes, Type } from './packets';

const OPERATIONS_IN_FLIGHT = 4096;
const POSIX_RENAME = 'posix-rename@openssh.com';

export class SftpBackend implements Backend {
  readonly capabilities: Capabilities = {
    readOnly: false,
    listable: true,
    local: false,
    pipelined: true,
    recommendedReadSize: 64 * 1024,
  };
  private readonly endpoint: Endpoint<SftpConnection>;

  constructor(
    private readonly location: Location,
    private readonly network: Network,
  ) {
    const key = formatOrigin({ ...location, readOnly: false, noSmart: false });
    this.endpoint = {
      key,
      host: location.host,
      capacity: OPERATIONS_IN_FLIGHT,
      growAt: Infinity,
      connect: (call) => this.connect(call),
    };
  }

  get(path: string, maxBytes: number, call: Call): Promise<Buffer> {
    return this.run('read', call, (sftp) =>
      readFile(sftp, path, maxBytes).catch(explain(sftp, path, 'directory', 'not-a-file')),
    );
  }

  readRanges(path: string, ranges: readonly Range[], call: Call): Promise<Buffer[]> {
    return this.run('read', call, (sftp) =>
      readRanges(sftp, path, ranges).catch(explain(sftp, path, 'directory', 'not-a-file')),
    );
  }

  stat(path: string, call: Call): Promise<Stat | undefined> {
    return this.run('read', call, (sftp) => ifPresent(lstat(sftp, path)));
  }

  list(path: string, call: Call): Promise<Entry[]> {
    return this.run('read', call, (sftp) => readDirectory(sftp, path, call.signal));
  }

  readLink(path: string, call: Call): Promise<string> {
    return this.run('read', call, async (sftp) => {
      const names = await ask(sftp, path, Type.name, Type.readlink, serverPath(path));
      names.number();
      return names.text();
    });
  }

  realPath(path: string, call: Call): Promise<string> {
    return this.run('read', call, async (sftp) => {
      const names = await ask(sftp, path, Type.name, Type.realpath, serverPath(path));
      names.number();
      return names.text();
    });
  }

  write(path: string, data: Buffer, mode: number | undefined, call: Call): Promise<void> {
    return this.run('use', call, (sftp) =>
      writeFile(sftp, path, data, 'truncate', mode).catch(explain(sftp, path, 'directory', 'not-a-file')),
    );
  }

  append(path: string, data: Buffer, call: Call): Promise<void> {
    return this.run('use', call, (sftp) =>
      writeFile(sftp, path, data, 'append').catch(explain(sftp, path, 'directory', 'not-a-file')),
    );
  }

  mkdir(path: string, mode: number | undefined, call: Call): Promise<void> {
    return this.run('use', call, async (sftp) => {
      await command(sftp, path, Type.mkdir, serverPath(path), ...modeAttributes(mode)).catch(
        explain(sftp, path, 'any', 'already-exists'),
      );
      await setMode(sftp, Type.setstat, serverPath(path), mode);
    });
  }

  /** The protocol's own rename, which refuses to overwrite. */
  rename(from: string, to: string, call: Call): Promise<void> {
    return this.run('use', call, (sftp) =>
      command(sftp, from, Type.rename, serverPath(from), serverPath(to)).catch(
        explain(sftp, to, 'any', 'already-exists'),
      ),
    );
  }

  renameAway(from: string, to: string, call: Call): Promise<void> {
    return this.replace(from, to, call);
  }

  replace(from: string, to: string, call: Call): Promise<void> {
    return this.run('use', call, async (sftp) => {
      if (sftp.extensions.has(POSIX_RENAME)) {
        return command(sftp, from, Type.extended, POSIX_RENAME, serverPath(from), serverPath(to)).catch(
          explain(sftp, to, 'directory', 'not-a-file'),
        );
      }
      if (!(await ifPresent(lstat(sftp, to))))
        return command(sftp, from, Type.rename, serverPath(from), serverPath(to));
      throw new LockkeeperError(
        'unsupported',
        `${sftp.server} cannot replace ${to} in one step. Use bzr+ssh://, or work on the server itself.`,
      );
    });
  }

  /** OpenSSH takes the target first, against the draft, and others have followed it. */
  makeLink(path: string, target: string, call: Call): Promise<void> {
    return this.run('use', call, (sftp) =>
      command(sftp, path, Type.symlink, target, serverPath(path)).catch(explain(sftp, path, 'any', 'already-exists')),
    );
  }

  delete(path: string, call: Call): Promise<void> {
    return this.run('use', call, (sftp) =>
      command(sftp, path, Type.remove, serverPath(path)).catch(explain(sftp, path, 'directory', 'not-a-file')),
    );
  }

  rmdir(path: string, call: Call): Promise<void> {
    return this.run('use', call, (sftp) =>
      command(sftp, path, Type.rmdir, serverPath(path)).catch(explain(sftp, path, 'directory', 'not-empty')),
    );
  }

  private run<T>(manner: 'read' | 'use', call: Call, work: (sftp: SftpConnection) => Promise<T>): Promise<T> {
    return this.network.pool[manner](this.endpoint, call, (sftp) => work(sftp).catch(malformed(sftp)));
  }

  private async connect(call: Call): Promise<SftpConnection> {
    const channel = await openSshChannel(this.location, { subsystem: 'sftp' }, this.network, call);
    const sftp = new SftpConnection(channel, formatHost(this.location), this.network.settings().timeoutMs);
    const stopListening = onCancel(call.signal, () => sftp.close());
    try {
      await sftp.greet().catch(malformed(sftp));
      return sftp;
    } catch (error) {
      sftp.close();
      throw error;
    } finally {
      stopListening();
    }
  }
}

/** Version 3 has one status for most failures, so what is at the path says which it was. */
function explain(
  sftp: SftpConnection,
  path: string,
  kind: 'directory' | 'any',
  code: Parameters<typeof pathError>[0],
): (error: unknown) => Promise<never> {
  return async (error) => {
    const found = hasCode(error, 'io') ? await lstat(sftp, path).catch(() => undefined) : undefined;
    throw found && (kind === 'any' || found.kind === kind) ? pathError(code, path) : error;
  };
}

function malformed(sftp: SftpConnection): (error: unknown) => never {
  return (error) => {
    throw error instanceof RangeError ? protocolError(sftp.server, 'sent a malformed SFTP reply') : error;
  };
}
