/** Looks that come before a change, on servers that would otherwise change something else. */
import { LockkeeperError } from '../../support/errors';
import { pathError } from '../../support/path-errors';
import type { SftpConnection } from './connection';
import { lstat, serverPath } from './operations';
import { Type } from './packets';

/** For a server that would not refuse a name that is taken. It keeps only our own changes apart. */
export function ifFree(sftp: SftpConnection, path: string, take: () => Promise<void>): Promise<void> {
  if (!sftp.isLax) return take();
  return sftp.inTurn(async () => {
    if (await lstat(sftp, path)) throw pathError('already-exists', path);
    await take();
  });
}

export async function checkMovable(sftp: SftpConnection, path: string): Promise<void> {
  if (!sftp.renamesThroughLinks) return;
  const [link, behind] = await Promise.all([
    sftp.request(Type.readlink, serverPath(path)),
    sftp.request(Type.stat, serverPath(path)),
  ]);
  if (link.type !== Type.name || behind.type !== Type.attrs || behind.attributes().kind === 'link') return;
  throw new LockkeeperError(
    'unsupported',
    `${path} is a symbolic link, and ${sftp.server} would move what it leads to. Remove the link on the server itself.`,
  );
}
