/** The entry of the process that keeps a lock. It ends when its parent does. */
import { messageOf } from '../../support/errors';
import type { Attempt, Request } from './attempt';

const unavailable = (what: string, error: unknown): Attempt => ({
  outcome: 'unavailable',
  cause: `${what} (${messageOf(error).split('\n')[0]})`,
});

async function answer(request: Request): Promise<Attempt> {
  if (!['linux', 'darwin', 'win32'].includes(process.platform))
    return { outcome: 'unavailable', cause: `Lockkeeper takes no such locks on ${process.platform}` };
  return (process.platform === 'win32' ? import('./share-mode') : import('./fcntl')).then(
    ({ lockFile, closeFile }): Attempt => {
      if (request !== 'close') return lockFile(request.path, request.mode);
      closeFile();
      return { outcome: 'missing' };
    },
    (error: unknown) => unavailable("Lockkeeper's native part could not be loaded", error),
  );
}

process.on('disconnect', () => process.exit());
process.on('message', (request: Request) => {
  void answer(request)
    // Ending is the other way to close a file.
    .catch((error: unknown) => (request === 'close' ? process.exit(1) : unavailable('locking it failed', error)))
    .then((reply) => process.connected && process.send?.(reply));
});
