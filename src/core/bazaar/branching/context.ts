import type { Provider } from '../../locks/provider';
import type { Connector } from '../../transport/connect/connector';
import type { BazaarProvider } from '../provider';
import type { BranchingOptions } from './options';

export interface Context {
  readonly connector: Connector;
  readonly provider: BazaarProvider;
  /** Of every system, to name the one whose repository was given by mistake. */
  readonly providers: readonly Provider[];
  readonly options: BranchingOptions;
}
