export type { MaintenanceOptions, Outcome, Plan } from '../bazaar/maintenance/report';
export { withoutCommand, type CheckReport, type Finding } from '../locks/report';
