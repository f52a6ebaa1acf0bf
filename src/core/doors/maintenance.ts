export type { MaintenanceOptions, Outcome, Plan } from '../bazaar/maintenance/report';
export { anyOfSystems, caveatOf, reservationsOf, type CheckReport, type Finding } from '../checks/report';
