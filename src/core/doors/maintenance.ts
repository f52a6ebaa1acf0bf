export type { MaintenanceOptions, Outcome, Plan } from '../bazaar/maintenance/report';
export { anyOfSystems, briefOf, caveatOf, reservationsOf, type CheckReport, type Finding } from '../checks/report';
