import type { Context } from '../state/context';
import { createDiagnostics } from './diagnostics';
import { provideExplanations } from './explanation';
import { followSignIns } from './sign-in';
import { createCredentialsView } from './view';

export function activateCredentials(context: Context): void {
  followSignIns(context);
  createCredentialsView(context);
  createDiagnostics(context);
  provideExplanations(context);
}
