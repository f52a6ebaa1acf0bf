import { LockkeeperError } from '../errors';
import type { Backend, Call } from './backend';
import { LocalBackend } from './local';
import { formatUrl, parseLocation, type Location } from './location';
import { Transport } from './transport';

/** Gives the backend for a location. It must not connect: that waits for the first operation. */
export type BackendFactory = (location: Location) => Backend | Promise<Backend>;

/** Turns locations into transports. */
export class Connector {
  private readonly factories = new Map<string, BackendFactory>();
  private readonly closers: (() => Promise<void>)[] = [];

  constructor(blockingLocalReads = false) {
    this.register('file', (location) => {
      if (location.host === '' || process.platform === 'win32') return new LocalBackend(location.host, blockingLocalReads);
      throw new LockkeeperError('bad-location', `${formatUrl(location)} names a host. A local path starts with file:///.`);
    });
  }

  register(scheme: string, factory: BackendFactory): void {
    this.factories.set(scheme, factory);
  }

  async open(target: string | Location, call: Call = {}): Promise<Transport> {
    const location = typeof target === 'string' ? parseLocation(target) : target;
    const factory = this.factories.get(location.scheme);
    if (!factory) {
      const known = [...this.factories.keys()].join(', ');
      throw new LockkeeperError('unsupported', `${location.scheme}:// is not supported. Use one of: ${known}.`);
    }
    return Transport.over(await factory(location), location, call);
  }

  /** Runs `closer` when this connector closes. */
  onClose(closer: () => Promise<void>): void {
    this.closers.push(closer);
  }

  async close(): Promise<void> {
    await Promise.all(this.closers.map((closer) => closer()));
  }
}
