// Backups, mirrors and restoring. See docs/backups.md.
export { backUp, backupsOf } from './back-up';
export { mirror } from './mirror';
export { planRestore, restore } from './restore';
