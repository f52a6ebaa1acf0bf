import type { Obstacle } from '../../checks/obstacles';
import { printable } from '../../support/safe-text';
import { readRaw, setting, type Repository } from './repository';

const DAY_MS = 24 * 60 * 60 * 1000;

/** Git does no automatic gc while the complaint of the last one is fresh: for a day, unless gc.logExpiry says otherwise. */
export async function stoppedGc(repository: Repository): Promise<Obstacle[]> {
  const { own, common, shop } = repository;
  const found: Obstacle[] = [];
  for (const directory of own.url === common.url ? [own] : [own, common]) {
    const file = directory.clone('gc.log');
    const stat = await file.statIfPresent('');
    if (stat?.kind !== 'file' || stat.size === 0) continue;
    if (Date.now() - (stat.modifiedMs ?? Date.now()) > DAY_MS && !setting(repository, 'gc', 'logexpiry')) continue;
    const [complaint = ''] = ((await readRaw(file, '')) ?? '').trim().split('\n', 1);
    const subject = shop.pathOf(file);
    const text = `${subject} stops automatic gc. It says: ${printable(complaint, 200)} (the file has the rest). See to that cause, and set the file aside.`;
    found.push({
      code: 'gc-log',
      severity: 'warning',
      subject,
      text,
      steps: [(await shop.setAside(file, directory)).step],
    });
  }
  return found;
}
