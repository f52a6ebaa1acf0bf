import type { Connector } from '../../transport/connect/connector';
import type { BazaarProvider } from '../provider';
import type { BranchingOptions } from './options';

export interface Context {
  readonly connector: Connector;
  readonly provider: BazaarProvider;
  readonly options: BranchingOptions;
}
