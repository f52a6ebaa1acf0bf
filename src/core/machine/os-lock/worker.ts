/** The entry of the process that keeps one lock. It answers once, and ends when its parent does. */
import { messageOf } from '../../support/errors';
import type { Attempt, OsLockMode } from './attempt';

const [mode, path = ''] = process.argv.slice(-2);
const unavailable = (what: string, error: unknown): Attempt => ({
  outcome: 'unavailable',
  cause: `${what} (${messageOf(error).split('\n')[0]})`,
});

async function attempt(): Promise<Attempt> {
  if (!['linux', 'darwin', 'win32'].includes(process.platform))
    return { outcome: 'unavailable', cause: `Lockkeeper takes no such locks on ${process.platform}` };
  return (process.platform === 'win32' ? import('./share-mode') : import('./fcntl')).then(
    ({ lockFile }) => lockFile(path, mode as OsLockMode),
    (error: unknown) => unavailable("Lockkeeper's native part could not be loaded", error),
  );
}

// Listening is also what keeps this process running.
process.on('disconnect', () => process.exit());
void attempt()
  .catch((error: unknown) => unavailable('locking it failed', error))
  .then((answer) => process.connected && process.send?.(answer));
