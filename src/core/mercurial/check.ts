/** What keeps Mercurial from working, other than a lock. */
import { unasked, withLastWord } from '../checks/complaints';
import { Workshop, type Obstacle } from '../checks/obstacles';
import { permissionObstacles } from '../checks/permissions';
import type { CheckOptions, CheckReport } from '../checks/report';
import { lackOfRoom } from '../checks/room';
import { whyNotRun, type Programs } from '../machine/programs';
import { throwIfCancelled } from '../support/cancellation';
import type { Transport } from '../transport/transport';
import { CONTROL, STORE, storelessLock, storeLock } from './lock-places';
import { findSource } from './share';
import { halfDone, type Repository } from './half-done';
import { HgReader } from './reader';
import { cutRecords, recordedParent } from './records';

async function openRepository(root: Transport, hg: HgReader | undefined): Promise<Repository> {
  const link = await findSource(root);
  const source = link ? root.onSameServer(link.location.path) : root;
  const known = { root, source, hg, shop: new Workshop(root) };
  return (await source.has(STORE))
    ? { ...known, store: source.clone(STORE), storeLock }
    : { ...known, store: source.clone(CONTROL), storeLock: storelessLock };
}

/** Gives `undefined` where a transaction was open meanwhile: its half-written revisions look like damage. */
async function verifyHistory(root: Transport, hg: HgReader): Promise<Obstacle[] | undefined> {
  const { store } = await openRepository(root, hg);
  const state = async (): Promise<string | undefined> => {
    const changelog = await store.statIfPresent('00changelog.i');
    // A transaction that was rolled back has changed only the folder.
    const stamps = [changelog?.size, changelog?.modifiedMs, (await store.stat('')).modifiedMs];
    return (await store.has('journal')) ? undefined : stamps.join();
  };
  const before = await state();
  if (before === undefined) return undefined;
  const complaints = await hg.verify();
  return complaints.length === 0 || (await state()) === before ? complaints : undefined;
}

export async function checkMercurial(root: Transport, programs: Programs, options: CheckOptions): Promise<CheckReport> {
  const shop = new Workshop(root);
  const control = root.clone(CONTROL);
  const hg = await HgReader.open(root, programs);
  const complaints = hg?.complaints(await recordedParent(root)).catch(() => []);
  const inControl = await permissionObstacles(shop, control, {
    written: ['', 'store', 'store/data', 'store/00changelog.i', 'store/00manifest.i', 'store/fncache'].map((path) =>
      control.clone(path),
    ),
    read: ['dirstate', 'requires', 'hgrc'].map((path) => control.clone(path)),
  });
  const rest = await shop.attempt(control, async () => {
    const repository = await openRepository(root, hg);
    const { source, store } = repository;
    const inSource = source === root ? [] : await permissionObstacles(shop, store, { written: [store], read: [] });
    return [...inSource, ...(await halfDone(repository)), ...(await cutRecords(repository))];
  });
  const ours = [...(await lackOfRoom(shop, control, control.clone('dirstate'))), ...inControl, ...rest];
  const obstacles = withLastWord(ours, (await complaints) ?? []);
  const isVerifying = hg !== undefined && options.verify === true;
  if (isVerifying) options.onProgress?.('Verifying the history');
  const inHistory =
    isVerifying && !rest.some(({ code }) => code === 'not-examined') ? await verifyHistory(root, hg) : undefined;
  throwIfCancelled(root.call.signal);
  const unexamined = [
    ...(hg ? [] : [unasked('hg', whyNotRun(programs, root.capabilities))]),
    ...(inHistory ? [] : [isVerifying ? 'the history (it is being written, or cannot be read)' : 'the history']),
    'hooks, extensions and remotes',
  ];
  return shop.report('mercurial', 'Mercurial', [...obstacles, ...(inHistory ?? [])], {
    verified: hg && inHistory !== undefined,
    unexamined,
  });
}

/** It never fails: the lock is gone, and that must still be said. */
export async function adviceAfterBreak(root: Transport, programs: Programs): Promise<string | undefined> {
  try {
    // hg is slow to start, and most locks leave nothing behind.
    const hasState = (await root.list(CONTROL)).some(({ name }) => /^(merge|strip-backup)$|(?<!dir)state$/.test(name));
    const repository = await openRepository(root, hasState ? await HgReader.open(root, programs) : undefined);
    return repository.shop.advice(await halfDone(repository));
  } catch {
    return 'The journal could not be checked. If hg reports an abandoned transaction, run "hg recover".';
  }
}
