/** ftp:// and ftps://. A connection does one thing at a time, so the pool opens more while requests queue. */
import { queryFor } from '../../credentials/resolver';
import { cancelled, onCancel, sleep, throwIfCancelled, type Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { formatOrigin, type Location } from '../../support/location';
import { pathError } from '../../support/path-errors';
import type { Backend, Capabilities, Entry, Range, Stat } from '../backend';
import type { Network } from '../network';
import type { Endpoint } from '../pool';
import { spooled, type Content } from './content';
import { assertSendable } from './control';
import { gssapiLogin } from './gssapi-login';
import { list, stat } from './lookup';
import { TemporaryFailure } from './replies';
import { memoryOf } from './server-traits';
import { securityOf, Session } from './session';
import * as files from './files';

type Work<T> = (session: Session, path: string) => Promise<T>;

const RETRY_DELAYS_MS = [100, 400];

export class FtpBackend implements Backend {
  private user: Promise<string | null> | undefined;

  constructor(
    private readonly location: Location,
    private readonly network: Network,
  ) {}

  get capabilities(): Capabilities {
    const { traits } = memoryOf(this.network, this.location);
    return {
      readOnly: false,
      listable: true,
      local: false,
      pipelined: false,
      renameOverwrites: traits.mergesDirectories,
      hidesLinks: traits.hidesLinks,
      recommendedReadSize: 256 * 1024,
    };
  }

  async get(path: string, maxBytes: number, call: Call): Promise<Buffer> {
    const data = await this.read(path, call, (session, at) => files.read(session, at, maxBytes));
    if (data.length > maxBytes) throw pathError('too-large', path);
    return data;
  }

  readRanges(path: string, ranges: readonly Range[], call: Call): Promise<Buffer[]> {
    // Each span takes a connection anew, because stopping a protected transfer early closes its connection.
    return files.readRanges(path, ranges, (length, offset) =>
      this.read(path, call, (session, at) => files.read(session, at, length, offset)),
    );
  }

  stat(path: string, call: Call): Promise<Stat | undefined> {
    return this.read(path, call, stat);
  }

  list(path: string, call: Call): Promise<Entry[]> {
    return this.read(path, call, list);
  }

  write(path: string, data: Buffer, mode: number | undefined, call: Call): Promise<void> {
    return this.change(path, call, storing(data, mode));
  }

  /** In one transfer, since many servers refuse to append. */
  async writeStream(path: string, chunks: AsyncIterable<Buffer>, mode: number | undefined, call: Call): Promise<void> {
    await spooled(chunks, (content) => this.change(path, call, stoppable(storing(content, mode), call)));
  }

  append(path: string, data: Buffer, call: Call): Promise<void> {
    return this.change(path, call, (session, at) => files.store(session, 'APPE', at, data));
  }

  mkdir(path: string, mode: number | undefined, call: Call): Promise<void> {
    return this.change(path, call, async (session, at) => {
      await files.makeDirectory(session, at);
      await files.setMode(session, at, mode);
    });
  }

  rename(from: string, to: string, call: Call): Promise<void> {
    return this.move(from, to, false, call);
  }

  /** Even a server that keeps a directory lets a rename replace a file. */
  renameIfFree(): Promise<void> {
    return Promise.reject(new LockkeeperError('unsupported', 'FTP cannot rename only to a free name. Use sftp://.'));
  }

  replace(from: string, to: string, call: Call): Promise<void> {
    return this.move(from, to, true, call);
  }

  delete(path: string, call: Call): Promise<void> {
    return this.change(path, call, files.deleteFile);
  }

  rmdir(path: string, call: Call): Promise<void> {
    return this.change(path, call, files.removeDirectory);
  }

  private async move(from: string, to: string, mayReplace: boolean, call: Call): Promise<void> {
    assertSendable(to, 'a path');
    await this.change(from, call, (session, at) => files.rename(session, at, session.resolve(to), mayReplace));
  }

  private read<T>(path: string, call: Call, work: Work<T>): Promise<T> {
    return this.run('read', path, call, stoppable(work, call));
  }

  private change(path: string, call: Call, work: Work<void>): Promise<void> {
    return this.run('use', path, call, work);
  }

  private async run<T>(method: 'read' | 'use', path: string, call: Call, work: Work<T>): Promise<T> {
    assertSendable(path, 'a path');
    const endpoint = await this.endpoint();
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.network.pool[method](endpoint, call, async (session) => {
          throwIfCancelled(call.signal);
          return work(session, session.resolve(path));
        });
      } catch (error) {
        const delay = RETRY_DELAYS_MS[attempt];
        if (!(error instanceof TemporaryFailure) || delay === undefined) throw error;
        await sleep(delay, call.signal);
      }
    }
  }

  private async endpoint(): Promise<Endpoint<Session>> {
    const { location, network } = this;
    // authentication.conf may name different users for different paths of one server.
    this.user ??= Promise.resolve(
      location.user ??
        network.logins.resolve(queryFor(location)).then(
          ({ user }) => user,
          () => null,
        ),
    );
    const user = (await this.user) ?? undefined;
    return {
      key: formatOrigin({ ...location, user, readOnly: false, noSmart: false }),
      host: location.host,
      capacity: 1,
      growAt: 3,
      connect: (call) => Session.open({ location, network, login: gssapiLogin, security: securityOf(location) }, call),
    };
  }
}

function storing(content: Content, mode: number | undefined): Work<void> {
  return async (session, path) => {
    await files.store(session, 'STOR', path, content);
    await files.setMode(session, path, mode);
  };
}

/** Closing the connection is the one way to stop a transfer that every server understands. */
function stoppable<T>(work: Work<T>, { signal }: Call): Work<T> {
  return (session, path) => {
    const stopListening = onCancel(signal, () => session.control.close(cancelled()));
    return work(session, path).finally(stopListening);
  };
}
