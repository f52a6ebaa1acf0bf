/** Hands a check to the provider whose repository is nearest to a location. */
import { LockkeeperError } from '../support/errors';
import { displayUrl, parseLocation } from '../support/location';
import type { Connector } from '../transport/connect/connector';
import { findContaining } from './finder';
import { isDiskOrSftp } from './lock-file';
import type { Provider } from './provider';
import type { CheckOptions, CheckReport } from './report';

export class Checker {
  constructor(
    private readonly connector: Connector,
    private readonly providers: readonly Provider[],
  ) {}

  canCheck(system: string): boolean {
    return this.providers.some((provider) => provider.system === system && provider.check);
  }

  /** Gives `undefined` where the repository is left to `caller`, which checks its own. */
  async check(location: string, options: CheckOptions, caller: Provider): Promise<CheckReport | undefined> {
    const { signal, interactive, system } = options;
    const given = await this.connector.open(location, { signal, interactive });
    if (system === caller.system || (system === undefined && !isDiskOrSftp(given))) return undefined;
    const start = given.capabilities.local ? await given.canonical() : given;
    const wanted = this.providers.filter((provider) =>
      system === undefined ? provider === caller || provider.check : provider.system === system && provider.check,
    );
    const [found] = await findContaining(wanted, start, parseLocation(location).branch);
    if (found?.directory.url !== start.url) {
      for (const provider of wanted) if (await provider.isWreck?.(start)) return provider.check?.(start);
    }
    if (!found)
      throw new LockkeeperError(
        'no-repository',
        `${displayUrl(start.url)} is not in a Bazaar tree, branch or repository, nor in one of Git or Mercurial. Name one.`,
      );
    return found.provider.check?.(found.directory);
  }
}
