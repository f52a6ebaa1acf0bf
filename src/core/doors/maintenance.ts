export type { MaintenanceOptions, Outcome, Plan } from '../bazaar/maintenance/report';
export type { CheckReport, Finding } from '../locks/report';
