/** Which remote a name, a folder or a URL stands for. */
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { hasCode, LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import type { ExplainOptions } from './answer';
import type { Place } from './place';
import { defaultRemote, listRemotes, remoteWithUrl, unnamedRemote, type Remote } from './remotes';

const GIT_URL = /^((https?|ssh|git|git\+ssh|ssh\+git):\/\/|[^/:]{2,}:(?!\/\/)).*\.git\/?$/i;

export async function findTarget(
  target: string,
  open: (folder: string | undefined) => Promise<Place>,
  { folder, signal }: ExplainOptions,
): Promise<{ place: Place; remote: Remote } | undefined> {
  const path = resolve(folder ?? '', target);
  const isFolder = (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
  const isGitUrl = !isFolder && GIT_URL.test(target);
  const here = await open(folder).catch((error: unknown) => {
    // Git's troubles are no concern of another system's URL, nor of another folder.
    const isElsewhere = isFolder || (target.includes(':') && !isGitUrl);
    if (hasCode(error, 'unsupported') || (isElsewhere && !hasCode(error, 'cancelled'))) return undefined;
    throw error;
  });
  const remotes = here ? await listRemotes(here, signal) : [];
  const named = remotes.find(({ name }) => name === target);
  if (here && named) return { place: here, remote: named };
  if (isFolder) return pushedFrom(await open(path).catch(unlessGitIsAbsent), signal);
  if (!here) return undefined;
  const remote = remoteWithUrl(remotes, target) ?? (isGitUrl ? await unnamedRemote(here, target, signal) : undefined);
  if (remote) return { place: here, remote };
  if (here.root === undefined || !/^[\w-]+$/.test(target)) return undefined;
  if (remotes.length === 0)
    throw new LockkeeperError('not-found', 'This clone has no remote. Add one with "git remote add origin URL".');
  const names = printable(remotes.map(({ name }) => name).join(', '));
  throw new LockkeeperError('not-found', `No remote or folder has that name. The remotes here are: ${names}.`);
}

function unlessGitIsAbsent(error: unknown): undefined {
  if (!hasCode(error, 'unsupported')) throw error;
  return undefined;
}

async function pushedFrom(place: Place | undefined, signal?: AbortSignal): ReturnType<typeof findTarget> {
  if (place?.root === undefined) return undefined;
  const remotes = await listRemotes(place, signal);
  const chosen = await defaultRemote(place, remotes, signal);
  const remote = remotes.find(({ name }) => name === chosen);
  if (remote) return { place, remote };
  if (/[:/]|^\.$/.test(chosen)) return { place, remote: await unnamedRemote(place, chosen, signal) };
  if (remotes.length === 0) return undefined;
  const names = printable(remotes.map(({ name }) => name).join(', '));
  throw new LockkeeperError('not-found', `This branch has no remote to push to. Name one of: ${names}.`);
}
