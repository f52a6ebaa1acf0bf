export type { CheckReport, Finding, MaintenanceOptions, Outcome, Plan } from '../bazaar/maintenance/report';
