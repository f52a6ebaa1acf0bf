/** A process that lists and breaks locks for its parent, as it would on the platform that its argument names. */
import type { Lock } from '../../../src/core/index';

export type Request = { list: string[] } | { break: Lock[] };

Object.defineProperty(process, 'platform', { value: process.argv[2] });
const loading = import('../../../src/core/index').then(({ Lockkeeper }) => new Lockkeeper());

async function answer(request: Request) {
  const keeper = await loading;
  if ('list' in request) return (await keeper.list(request.list)).locks;
  // A lock that cannot be broken is found afterwards, on the disk.
  for (const lock of request.break) await keeper.breakLock(lock).catch((error) => console.error(error.message));
  return [];
}

process.on('message', (request: Request) => void answer(request).then((locks) => process.send(locks)));
process.on('disconnect', () => process.exit());
