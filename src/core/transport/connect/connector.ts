import type { Call } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { localPaths } from '../../support/local-paths';
import { formatUrl, parseLocation, type Location } from '../../support/location';
import type { Backend } from '../backend';
import { LocalBackend } from '../local';
import type { Network } from '../network';
import { Transport } from '../transport';
import { remoteBackends } from './remote-backends';
import { overSftp, settlePath } from './remote-paths';

/** Gives the backend for a location. It must not connect: that waits for the first operation. */
export type BackendFactory = (location: Location) => Backend | Promise<Backend>;

/** Turns locations into transports. */
export class Connector {
  private readonly factories = new Map<string, BackendFactory>();

  constructor(
    private readonly network: Network,
    blockingLocalReads = false,
  ) {
    for (const [scheme, factory] of Object.entries(remoteBackends)) {
      this.register(scheme, (location) => {
        if (location.host === '')
          throw new LockkeeperError(
            'bad-location',
            `${formatUrl(location)} names no host. Write ${scheme}://HOST/PATH.`,
          );
        return factory({ ...location, password: undefined }, network);
      });
    }
    this.register('file', (location) => {
      if (localPaths.isWhole(location)) return new LocalBackend(location.host, blockingLocalReads);
      const fault = localPaths.isWindows
        ? 'names no drive or share. Write C:\\PATH or \\\\SERVER\\SHARE\\PATH.'
        : 'names a host. A local path starts with file:///.';
      throw new LockkeeperError('bad-location', `${formatUrl(location)} ${fault}`);
    });
  }

  register(scheme: string, factory: BackendFactory): void {
    this.factories.set(scheme, factory);
  }

  async open(target: string | Location, call: Call = {}): Promise<Transport> {
    const written = typeof target === 'string' ? parseLocation(target) : target;
    const given = overSftp(written);
    this.network.logins.noteUrl(given);
    // Over HTTP there are plain files to fall back on. Elsewhere the smart protocol's file verbs are all that we use.
    const location = given.noSmart ? { ...given, scheme: given.scheme.replace(/^bzr\+(?=http)/, '') } : given;
    const factory = this.factories.get(location.scheme);
    if (!factory) {
      const known = [...this.factories.keys(), 'ssh'].join(', ');
      throw new LockkeeperError('unsupported', `${location.scheme}:// is not supported. Use one of: ${known}.`);
    }
    const opened = Transport.over(await factory(location), location, call);
    return opened.capabilities.local ? opened : settlePath(opened, written);
  }

  /** One local place has one name, however many links lead to it. */
  async openReal(target: string | Location, { signal, interactive }: Call): Promise<Transport> {
    const opened = await this.open(target, { signal, interactive });
    return opened.capabilities.local ? opened.canonical() : opened;
  }
}
