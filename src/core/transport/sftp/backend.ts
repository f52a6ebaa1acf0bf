import { posix } from 'node:path';
import { onCancel, type Call } from '../../support/cancellation';
import { hasCode, LockkeeperError, tolerating } from '../../support/errors';
import { formatHost, formatOrigin, type Location } from '../../support/location';
import { encodeName } from '../../support/name-bytes';
import { pathError, serverDiskFull } from '../../support/path-errors';
import type { Backend, Capabilities, Entry, Range, Stat } from '../backend';
import { protocolError, type Network } from '../network';
import type { Endpoint } from '../pool';
import { openSshChannel } from '../ssh/open';
import { GIT_ONLY_HINT, SessionEnd } from '../ssh/session-channel';
import { FSYNC, SftpConnection } from './connection';
import { checkMovable, ifFree } from './guards';
import {
  askName,
  command,
  flush,
  isDiskFull,
  lstat,
  readDirectory,
  readFile,
  readLink,
  readRanges,
  serverPath,
  setMode,
  writeChunks,
  writeFile,
} from './operations';
import { modeAttributes, Type } from './packets';

const OPERATIONS_IN_FLIGHT = 4096;
const HARD_LINK = 'hardlink@openssh.com';
const POSIX_RENAME = 'posix-rename@openssh.com';

export class SftpBackend implements Backend {
  /** What depends on the server is known once any request has been answered. */
  readonly capabilities: { -readonly [Key in keyof Capabilities]: Capabilities[Key] } = {
    readOnly: false,
    listable: true,
    local: false,
    pipelined: true,
    renameOverwrites: true,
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
    return this.run('read', call, (sftp) => readFile(sftp, path, maxBytes).catch(explain(sftp, path, 'not-a-file')));
  }

  readRanges(path: string, ranges: readonly Range[], call: Call): Promise<Buffer[]> {
    return this.run('read', call, (sftp) => readRanges(sftp, path, ranges).catch(explain(sftp, path, 'not-a-file')));
  }

  stat(path: string, call: Call): Promise<Stat | undefined> {
    return this.run('read', call, (sftp) => lstat(sftp, path));
  }

  list(path: string, call: Call): Promise<Entry[]> {
    return this.run('read', call, (sftp) => readDirectory(sftp, path, call.signal));
  }

  readLink(path: string, call: Call): Promise<string> {
    return this.run('read', call, (sftp) => readLink(sftp, path));
  }

  realPath(path: string, call: Call): Promise<string> {
    return this.run('read', call, (sftp) => askName(sftp, Type.realpath, path));
  }

  write(path: string, data: Buffer, mode: number | undefined, call: Call): Promise<void> {
    return this.store(path, call, (sftp) =>
      writeFile(sftp, path, data, 'truncate', mode).catch(explain(sftp, path, 'not-a-file')),
    );
  }

  writeStream(path: string, chunks: AsyncIterable<Buffer>, mode: number | undefined, call: Call): Promise<void> {
    return this.store(path, call, (sftp) =>
      writeChunks(sftp, path, chunks, mode).catch(explain(sftp, path, 'not-a-file')),
    );
  }

  flush(path: string, call: Call): Promise<void> {
    return this.run('read', call, async (sftp) => {
      if (!sftp.extensions.has(FSYNC)) return;
      // ProFTPD opens no directory, and Windows flushes nothing that is open for reading.
      await tolerating(flush(sftp, path), 'io', 'permission-denied', 'not-a-file', 'unsupported');
    });
  }

  append(path: string, data: Buffer, call: Call): Promise<void> {
    return this.store(path, call, async (sftp) => {
      // rclone empties a file that is opened for writing, whatever the flags say. We know it by its hiding links.
      await sftp.introduced;
      const cannot = new LockkeeperError(
        'unsupported',
        `${sftp.server} cannot add to ${path}. Work on the server itself.`,
      );
      if (sftp.isLax && sftp.hidesLinks) throw cannot;
      const before = sftp.isLax ? await lstat(sftp, path) : undefined;
      await writeFile(sftp, path, data, 'append').catch(explain(sftp, path, 'not-a-file'));
      if (before?.kind === 'file' && ((await lstat(sftp, path))?.size ?? 0) < before.size + data.length) throw cannot;
    });
  }

  mkdir(path: string, mode: number | undefined, call: Call): Promise<void> {
    return this.store(path, call, async (sftp) => {
      await ifFree(sftp, path, () => command(sftp, path, Type.mkdir, serverPath(path), ...modeAttributes(mode))).catch(
        explain(sftp, path, 'already-exists'),
      );
      await setMode(sftp, Type.setstat, serverPath(path), mode);
    });
  }

  /** The protocol's own rename, which should refuse to overwrite. */
  rename(from: string, to: string, call: Call): Promise<void> {
    return this.run('use', call, async (sftp) => {
      await checkMovable(sftp, from);
      await ifFree(sftp, to, () => command(sftp, from, Type.rename, serverPath(from), serverPath(to))).catch(
        explain(sftp, to, 'already-exists'),
      );
    });
  }

  /** OpenSSH's rename takes a dangling link for a free name, and a Mercurial lock is one. Making a link never does. */
  async renameIfFree(from: string, to: string, call: Call): Promise<void> {
    if ((await this.stat(from, call))?.kind !== 'link') return this.rename(from, to, call);
    // A second name keeps the owner and the time. Not every system gives a link one.
    await this.run('use', call, (sftp) =>
      sftp.extensions.has(HARD_LINK)
        ? command(sftp, from, Type.extended, HARD_LINK, serverPath(from), serverPath(to))
        : Promise.reject(pathError('not-a-file', from)),
    ).catch(async (error: unknown) => {
      if (hasCode(error, 'connection-lost', 'timeout')) throw error;
      await this.makeLink(to, await this.readLink(from, call), call);
    });
    await this.delete(from, call);
  }

  renameAway(from: string, to: string, call: Call): Promise<void> {
    return this.replace(from, to, call);
  }

  replace(from: string, to: string, call: Call): Promise<void> {
    return this.run('use', call, async (sftp) => {
      await checkMovable(sftp, from);
      if (sftp.extensions.has(POSIX_RENAME)) {
        return command(sftp, from, Type.extended, POSIX_RENAME, serverPath(from), serverPath(to)).catch(
          explain(sftp, to, 'not-a-file'),
        );
      }
      if (!(await lstat(sftp, to))) return command(sftp, from, Type.rename, serverPath(from), serverPath(to));
      throw new LockkeeperError(
        'unsupported',
        `${sftp.server} cannot replace ${to} in one step. Use bzr+ssh://, or work on the server itself.`,
      );
    });
  }

  /** OpenSSH takes the target first, against the draft, and others have followed it. */
  makeLink(path: string, target: string, call: Call): Promise<void> {
    return this.run('use', call, (sftp) =>
      command(sftp, path, Type.symlink, encodeName(target), serverPath(path)).catch(
        explain(sftp, path, 'already-exists'),
      ),
    );
  }

  delete(path: string, call: Call): Promise<void> {
    return this.run('use', call, async (sftp) => {
      if (sftp.isLax && (await lstat(sftp, path))?.kind === 'directory') throw pathError('not-a-file', path);
      await command(sftp, path, Type.remove, serverPath(path)).catch(explain(sftp, path, 'not-a-file'));
    });
  }

  rmdir(path: string, call: Call): Promise<void> {
    return this.run('use', call, async (sftp) => {
      if (sftp.isLax && (await lstat(sftp, path))?.kind !== 'directory') throw pathError('not-found', path);
      await command(sftp, path, Type.rmdir, serverPath(path)).catch(explain(sftp, path, 'not-empty'));
    });
  }

  /** A change that takes room. */
  private store(path: string, call: Call, work: (sftp: SftpConnection) => Promise<void>): Promise<void> {
    return this.run('use', call, (sftp) =>
      work(sftp).catch(async (error: unknown) => {
        const isFull = hasCode(error, 'io') && (await isDiskFull(sftp, posix.dirname(path)).catch(() => false));
        throw isFull ? serverDiskFull(sftp.server, path) : error;
      }),
    );
  }

  private run<T>(manner: 'read' | 'use', call: Call, work: (sftp: SftpConnection) => Promise<T>): Promise<T> {
    return this.network.pool[manner](this.endpoint, call, async (sftp) => {
      try {
        return await work(sftp);
      } catch (error) {
        throw asMalformed(sftp, error);
      } finally {
        await sftp.introduced;
        this.capabilities.renameOverwrites = sftp.isLax;
        this.capabilities.hidesLinks = sftp.hidesLinks;
      }
    });
  }

  private async connect(call: Call): Promise<SftpConnection> {
    const channel = await openSshChannel(this.location, { subsystem: 'sftp' }, this.network, call);
    const sftp = new SftpConnection(channel, formatHost(this.location), this.network.settings().timeoutMs);
    const stopListening = onCancel(call.signal, () => sftp.close());
    try {
      await sftp.greet();
      return sftp;
    } catch (error) {
      sftp.close();
      throw ranSomethingElse(error)
        ? new LockkeeperError('unsupported', `${error.account} SFTP never started. ${GIT_ONLY_HINT}`)
        : asMalformed(sftp, error);
    } finally {
      stopListening();
    }
  }
}

/** A program ended by itself before it greeted us, as a forced command does. 255 is ssh's own status for a drop. */
function ranSomethingElse(error: unknown): error is SessionEnd {
  return error instanceof SessionEnd && error.code === 'connection-lost' && (error.status ?? 255) !== 255;
}

/** Version 3 has one status for most failures, so what is at the path says which it was. */
function explain(
  sftp: SftpConnection,
  path: string,
  code: 'not-a-file' | 'not-empty' | 'already-exists',
): (error: unknown) => Promise<never> {
  return async (error) => {
    if (hasCode(error, 'permission-denied') && code === 'not-a-file') {
      // ProFTPD says this of a directory too, and of a path below a file.
      const [found, parent] = await Promise.all(
        [path, path.slice(0, path.lastIndexOf('/')) || '/'].map((each) => lstat(sftp, each).catch(() => undefined)),
      );
      if (parent?.kind === 'file' && parent.mode !== undefined) throw pathError('not-found', path);
      throw found?.kind === 'directory' ? pathError(code, path) : error;
    }
    const found = hasCode(error, 'io') ? await lstat(sftp, path).catch(() => undefined) : undefined;
    throw found && (code === 'already-exists' || found.kind === 'directory') ? pathError(code, path) : error;
  };
}

function asMalformed(sftp: SftpConnection, error: unknown): unknown {
  return error instanceof RangeError ? protocolError(sftp.server, 'sent a malformed SFTP reply') : error;
}
