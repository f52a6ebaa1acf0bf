/**
 * Runs `git lfs lock` and `unlock`, so that git-lfs's cache stays right, with a relay on loopback as their server.
 * Our client makes each real request. So git-lfs sees no login, and can neither loop on one nor erase it. Its
 * `--force` only gets it past a modified file, and a path can only mean the lock that was confirmed.
 */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Errand } from '../file-locks/batch';
import { inCommandLines } from '../file-locks/command-lines';
import { runGit } from '../machine/run-git';
import type { ProgramResult } from '../machine/run-program';
import { limits } from '../support/limits';
import { quietly } from './git';
import { parseObject } from './replies';
import type { Repository } from './repository';

/** A person may be typing a password meanwhile. Each real request has its own timeout. */
const DEADLINE_MS = 30 * 60_000;

/** Errands that git-lfs did not ask for, as where it is not installed, are left to the caller. */
export async function throughGitLfs(
  repository: Repository,
  command: 'lock' | 'unlock',
  errands: readonly Errand[],
): Promise<void> {
  if (!repository.isTrusted || errands.length === 0) return;
  const prefix = `/${randomUUID()}`;
  const answer = answerer(command, errands);
  const server = createServer((request, response) => {
    const answered = request.url?.startsWith(prefix) ? answer(request, request.url.slice(prefix.length)) : undefined;
    void Promise.resolve(answered)
      .catch(() => undefined)
      .then((body) => {
        response.writeHead(body ? 200 : 422, { 'content-type': 'application/vnd.git-lfs+json' });
        response.end(JSON.stringify(body ?? { message: 'Not done.' }));
      });
  });
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${prefix}`;
    // One that cannot read its configuration ignores ours too, and might force a lock on a real server.
    const probe = await runGitLfs(repository, url, ['env']);
    const lines = probe.outcome === 'exited' ? probe.output.split('\n') : [];
    if (!lines.some((line) => line.startsWith('Endpoint') && line.includes(`=${url} `))) return;
    const options = command === 'unlock' ? ['--force'] : [];
    for (const paths of inCommandLines(errands.map(({ path }) => path)))
      await runGitLfs(repository, url, [command, ...options, '--', ...paths.map((path) => `./${path}`)]);
  } finally {
    server.close().closeAllConnections();
  }
}

function answerer(
  command: 'lock' | 'unlock',
  errands: readonly Errand[],
): (request: IncomingMessage, target: string) => Promise<object | undefined> {
  const byPath = new Map(errands.map((errand) => [errand.path, errand]));
  const byId = new Map(errands.map((errand) => [errand.id, errand]));
  return async (request, target) => {
    const { pathname, searchParams } = new URL(target, 'http://relay');
    if (request.method === 'GET') {
      const errand = byPath.get(searchParams.get('path') ?? '');
      return errand && { locks: [{ id: errand.id, path: errand.path }] };
    }
    if (command === 'unlock') {
      const id = decodeURIComponent(pathname.slice('/locks/'.length, -'/unlock'.length));
      // Told of a file that does not exist, git-lfs leaves the mode to us. It would follow links.
      return (await byId.get(id)?.run()) && { lock: { id, path: randomUUID() } };
    }
    const lock = await byPath.get(String(parseObject(await bodyOf(request))?.path))?.run();
    return lock && { lock: { id: lock.id, path: lock.path, owner: { name: lock.owner }, locked_at: lock.since } };
  };
}

async function bodyOf(request: IncomingMessage): Promise<Buffer> {
  let body = Buffer.alloc(0);
  for await (const chunk of request)
    if (body.length < limits.recordBytes) body = Buffer.concat([body, chunk as Buffer]);
  return body;
}

/** It is not ended on cancellation: it saves its cache last, and the errands that are left fail at once. */
function runGitLfs(
  { root, environment }: Repository,
  url: string,
  parameters: readonly string[],
): Promise<ProgramResult> {
  const settings = [
    ...['lfs.url', 'lfs.pushurl', `url.${url}.insteadOf`, `url.${url}.pushInsteadOf`].map((key) => `${key}=${url}`),
    ...[`lfs.${url}.access=none`, `lfs.${url}.activitytimeout=0`, 'credential.helper='],
  ];
  return runGit([...settings.flatMap((setting) => ['-c', setting]), 'lfs', ...parameters], {
    environment: { ...quietly(environment), GIT_LITERAL_PATHSPECS: '1', NO_PROXY: '*', no_proxy: '*' },
    repository: root,
    deadlineMs: DEADLINE_MS,
  });
}
