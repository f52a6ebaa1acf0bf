export type { MaintenanceOptions, Outcome, Plan } from '../bazaar/maintenance/report';
export { isUnended, reservationsOf, withoutCommand, type CheckReport, type Finding } from '../checks/report';
