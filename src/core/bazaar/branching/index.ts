/** Sprout and push, as `keeper.branching`. The work is loaded when it is first asked for. */
import type { Provider } from '../../locks/provider';
import type { Connector } from '../../transport/connect/connector';
import type { BazaarProvider } from '../provider';
import type { BranchingOptions, Pushed, Sprouted, SproutOptions } from './options';

export class Branching {
  constructor(
    private readonly connector: Connector,
    private readonly provider: BazaarProvider,
    private readonly providers: readonly Provider[],
  ) {}

  /** Makes a new branch with the ancestry of one revision. The target must be absent, or an empty folder. */
  async sprout(source: string, target: string, options: SproutOptions = {}): Promise<Sprouted> {
    const { connector, provider, providers } = this;
    return (await import('./sprout')).sprout({ connector, provider, providers, options }, source, target, options);
  }

  /** Sends the revisions and tags that the target lacks, and moves its tip. It makes a target that is new. */
  async push(source: string, target: string, options: BranchingOptions = {}): Promise<Pushed> {
    const { connector, provider, providers } = this;
    return (await import('./push')).push({ connector, provider, providers, options }, source, target);
  }
}
