export { Monitor } from '../monitor/monitor';
export { concernsServer } from '../monitor/schedule';
export type { KnownSite, Snapshot, WatchedLocation, WatchProblem } from '../monitor/snapshot';
export { systemWatchers } from '../machine/watching/tree-watch';
export {
  unwatched,
  type ChangeListener,
  type Watch,
  type Watchers,
  type WatchRequest,
} from '../machine/watching/watchers';
