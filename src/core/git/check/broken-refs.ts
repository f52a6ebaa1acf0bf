/** Refs that Git cannot read, cannot name, or has lost. */
import { MOST_OF_A_KIND, type Obstacle } from '../../checks/obstacles';
import type { Step } from '../../checks/shell-line';
import { keptName } from './keep';
import { missingObjects } from './objects';
import { walk, type Refs } from './read-refs';
import { describeBroken, isSymbolic, isWellNamed } from './ref-syntax';
import { lastSound, readReflog } from './reflog';
import type { Repository } from './repository';

/** How many different objects are looked for on a server, where each costs a request. */
export const MOST_SOUGHT = 1000;

async function brokenRef(repository: Repository, name: string, fault: string, current?: string): Promise<Obstacle> {
  const { own, common, shop } = repository;
  const isFile = (await common.statIfPresent(name).catch(() => undefined))?.kind === 'file';
  const aside = isFile ? [(await shop.setAside(common.clone(name), common)).step] : [];
  // A remote's HEAD is symbolic, which its reflog does not show.
  const logged = name.endsWith('/HEAD') ? undefined : await lastSound(repository, await readReflog(common, name));
  const id = logged ?? (name === current ? await lastSound(repository, await readReflog(own, 'HEAD')) : undefined);
  const removal = isFile
    ? 'sets the file aside, which leaves its older packed value, if it has one'
    : 'deletes the ref';
  const mend = id
    ? `The command puts the ref back at ${id.slice(0, 12)}, the last whole commit in its reflog. Your files stay as they are.`
    : `No reflog says where it was. The command ${removal}. A fetch brings back what a remote has.`;
  const found = { code: 'ref-broken', severity: 'error', subject: name } as const;
  // Without its ref, the branch's history would be left to the next gc.
  if (!id && repository.isReftable && name.startsWith('refs/heads/'))
    return {
      ...found,
      text: `The ref ${name} ${fault}. Fetch that commit from another clone, or find an older one with "git fsck --lost-found".`,
      steps: [],
    };
  const last = id ? [['git', 'update-ref', name, id]] : isFile ? [] : [['git', 'update-ref', '--no-deref', '-d', name]];
  return { ...found, text: `The ref ${name} ${fault}. ${mend}`, steps: [...aside, ...last] };
}

/** Where all refs are packed it has no files, and programs that archive or sync folders then leave it out. */
export async function lostRefsFolder({ common, shop }: Repository): Promise<Obstacle[]> {
  if (await common.has('refs')) return [];
  const subject = shop.pathOf(common.clone('refs'));
  const text = `${subject} is missing, so Git sees no repository. The command makes the folder again.`;
  return [{ code: 'folder-missing', severity: 'error', subject, text, steps: [['mkdir', subject]] }];
}

async function illNamedRef({ common, shop }: Repository, refs: Refs, name: string): Promise<Obstacle> {
  const value = refs.values.get(name);
  const id = value !== undefined && !isSymbolic(value) ? value : undefined;
  const keep: Step[] = id ? [['git', 'update-ref', keptName(name, id), id]] : [];
  const steps = refs.onlyPacked.has(name)
    ? [...keep, ['git', 'update-ref', '--no-deref', '-d', name]]
    : [(await shop.setAside(common.clone(name), common)).step, ...keep];
  const mend = id ? `keeps its commit as ${keptName(name, id)}` : 'sets the file aside';
  const text = `${name} is not a name that a ref may have. Programs that sync folders make such files. The command ${mend}.`;
  return { code: 'ref-ill-named', severity: 'error', subject: name, text, steps };
}

export async function damagedPackedRefs({ common, shop, idLength }: Repository, refs: Refs): Promise<Obstacle[]> {
  const { badLine, wholeRefLines, cutId } = refs.packed;
  if (badLine === undefined) return [];
  const subject = shop.pathOf(common.clone('packed-refs'));
  const { step, path } = await shop.setAside(common.clone('packed-refs'), common);
  // With no header, Git sorts and peels the refs itself.
  const sound = `^[0-9a-f]{${idLength}} refs/[^[:cntrl:]]+`;
  const steps: Step[] = [step];
  if (wholeRefLines > 0)
    steps.push(['grep', '-aoE', '-m', String(wholeRefLines), sound, path, { operator: '>' }, subject]);
  // A cut line may have any part of its name left.
  if (cutId !== undefined) steps.push(['git', 'update-ref', keptName('refs/cut', cutId), cutId]);
  const text = `${subject} is damaged at line ${badLine}. The command sets it aside and keeps its sound lines. Check again afterwards, for lost branches.`;
  return [{ code: 'packed-refs-damaged', severity: 'error', subject, text, steps }];
}

/** Git deletes a branch's reflog along with it, so a reflog that is left alone shows a loss. */
async function lostBranches(repository: Repository, refs: Refs, current?: string): Promise<Obstacle[]> {
  const { common } = repository;
  const names: string[] = [];
  await walk(common, 'logs/refs/heads', (path, files) => {
    const folder = path.slice('logs/'.length);
    for (const name of files.map((file) => `${folder}/${file}`))
      if (!refs.values.has(name) && !refs.broken.has(name) && isWellNamed(name)) names.push(name);
  });
  const found: Obstacle[] = [];
  for (const name of names.slice(0, MOST_OF_A_KIND)) {
    const id = await lastSound(repository, await readReflog(common, name));
    // It may have been made a moment ago, or be spelt in another case on this disk.
    if (id === undefined || (await common.has(name))) continue;
    const text = `The branch ${name} is gone, but its reflog is there. The command puts it back at ${id.slice(0, 12)}.`;
    const severity = name === current ? 'error' : 'warning';
    found.push({
      code: 'ref-lost',
      severity,
      subject: name,
      text,
      steps: [['git', 'branch', '--', name.slice('refs/heads/'.length), id]],
    });
  }
  return found;
}

/** The objects that refs lead to, the checked-out branch's first. */
export function tipsOf({ values }: Refs, current?: string): string[] {
  const first = current === undefined ? undefined : values.get(current);
  return [...new Set([...(first === undefined ? [] : [first]), ...values.values()])].filter((id) => !isSymbolic(id));
}

/** Refs whose object is not there. A crash or a program that syncs folders can save the one without the other. */
async function danglingRefs(repository: Repository, refs: Refs, current?: string): Promise<[string, string][]> {
  const sought = tipsOf(refs, current).slice(0, repository.common.capabilities.local ? undefined : MOST_SOUGHT);
  const missing = new Set(await missingObjects(repository, sought));
  if (missing.size === 0) return [];
  return [...refs.values]
    .filter(([, id]) => missing.has(id))
    .map(([name, id]) => [name, `leads to ${id.slice(0, 12)}, which this repository does not have`]);
}

/** @param current The branch that is checked out. */
export async function brokenRefs(repository: Repository, refs: Refs, current?: string): Promise<Obstacle[]> {
  const illNamed = [...refs.values.keys(), ...refs.broken.keys()].filter((name) => !isWellNamed(name));
  const unreadable = [...refs.broken].map(([name, content]) => [name, describeBroken(content)] as const);
  const broken = [...unreadable, ...(await danglingRefs(repository, refs, current))].filter(([name]) =>
    isWellNamed(name),
  );
  const found = await Promise.all([
    ...broken.slice(0, MOST_OF_A_KIND).map(([name, fault]) => brokenRef(repository, name, fault, current)),
    ...illNamed.slice(0, MOST_OF_A_KIND).map((name) => illNamedRef(repository, refs, name)),
  ]);
  const untold = broken.length + illNamed.length - found.length;
  const text = `${untold} more refs are broken or ill-named. Mend these, and check again.`;
  if (untold > 0) found.push({ code: 'not-examined', severity: 'info', subject: 'refs', text, steps: [] });
  const lost = refs.packed.badLine === undefined ? await lostBranches(repository, refs, current) : [];
  return [...found, ...lost];
}
