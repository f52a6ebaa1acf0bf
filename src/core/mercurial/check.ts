/** What keeps Mercurial from working, other than a lock. */
import { Workshop, type Obstacle } from '../locks/obstacles';
import { permissionObstacles } from '../locks/permissions';
import { readText } from '../locks/pointer-file';
import type { CheckReport } from '../locks/report';
import { Memo } from '../support/memo';
import type { Transport } from '../transport/transport';
import { CONTROL, readLock, STORE, storelessLock, storeLock, treeLock, type LockPlace } from './lock-places';
import { findSource } from './share';

interface Places {
  readonly root: Transport;
  /** The root that has the history: a share's source. */
  readonly source: Transport;
  readonly store: Transport;
  readonly storeLock: LockPlace;
}

async function placesOf(root: Transport): Promise<Places> {
  const link = await findSource(root);
  const source = link ? root.onSameServer(link.location.path) : root;
  return (await source.has(STORE))
    ? { root, source, store: source.clone(STORE), storeLock }
    : { root, source, store: source.clone(CONTROL), storeLock: storelessLock };
}

/** hg keeps such a file for as long as it works, under this lock. */
async function ifAbandoned(file: Transport, root: Transport, place: LockPlace, found: Obstacle): Promise<Obstacle[]> {
  if (!(await file.has(''))) return [];
  const lock = await readLock(root, root.url, place, new Memo());
  if (lock?.liveness === 'alive' || !(await file.has(''))) return [];
  if (lock?.liveness !== 'unknown') return [found];
  return [{ ...found, severity: 'warning', text: `${found.text} First make sure that hg is not still at work.` }];
}

async function halfDone(shop: Workshop, { root, source, store, storeLock: lock }: Places): Promise<Obstacle[]> {
  const [journal, state] = [store.clone('journal'), root.clone(`${CONTROL}/updatestate`)];
  const target = /^[0-9a-f]{40}/.exec((await readText(state, '')) ?? '')?.[0] ?? '.';
  const transaction = await ifAbandoned(journal, source, lock, {
    code: 'transaction-half-done',
    severity: 'error',
    subject: shop.pathOf(journal),
    text: `${shop.pathOf(journal)} shows an unfinished transaction, and hg will not write until it is rolled back.`,
    steps: [['hg', 'recover']],
  });
  const update = await ifAbandoned(state, root, treeLock, {
    code: 'update-half-done',
    severity: 'error',
    subject: shop.pathOf(state),
    text: `${shop.pathOf(state)} shows an interrupted update, and hg will not commit. The command updates again, and keeps any file in its way as .orig.`,
    steps: [['hg', 'update', '--rev', target.slice(0, 12), '--config', 'merge.checkunknown=warn']],
  });
  return [...transaction, ...update];
}

export async function checkMercurial(root: Transport): Promise<CheckReport> {
  const shop = new Workshop(root);
  const control = root.clone(CONTROL);
  const inControl = await permissionObstacles(shop, control, {
    written: ['', 'store', 'store/data', 'store/00changelog.i', 'store/00manifest.i', 'store/fncache'].map((path) =>
      control.clone(path),
    ),
    read: ['dirstate', 'requires'].map((path) => control.clone(path)),
  });
  const rest = await shop.attempt(control, async () => {
    const places = await placesOf(root);
    const { source, store } = places;
    const inSource = source === root ? [] : await permissionObstacles(shop, store, { written: [store], read: [] });
    return [...inSource, ...(await halfDone(shop, places))];
  });
  return shop.report('mercurial', 'Mercurial', [...inControl, ...rest]);
}

/** It never fails: the lock is gone, and that must still be said. */
export async function adviceAfterBreak(root: Transport): Promise<string | undefined> {
  try {
    const shop = new Workshop(root);
    return shop.advice(await halfDone(shop, await placesOf(root)));
  } catch {
    return 'The journal could not be checked. If hg reports an abandoned transaction, run "hg recover".';
  }
}
