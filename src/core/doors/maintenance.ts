export type { SproutOptions, Transfer } from '../bazaar/branching/options';
export type { MaintenanceOptions, Outcome, Plan } from '../bazaar/maintenance/report';
export {
  anyOfSystems,
  briefOf,
  caveatOf,
  isOnlyInTrees,
  reservationsOf,
  type CheckReport,
  type Finding,
  type FolderReport,
} from '../checks/report';
