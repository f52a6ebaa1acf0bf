/** The locking API of one server. */
import type { LockRequests } from '../file-locks/batch';
import type { FileLock } from '../file-locks/file-lock';
import { spellingKey } from '../file-locks/matching';
import { Conflict } from '../file-locks/settle';
import type { Call } from '../support/cancellation';
import { hasCode } from '../support/errors';
import { limits } from '../support/limits';
import { forEachSliced } from '../support/scheduling';
import { isSuccess } from '../transport/http/protocol/message';
import { CONNECTIONS, type Access, type ApiReply } from './api';
import type { ServerMemory } from './memory';
import { badReply, complains, lockIn, NOT_OFFERED, parseObject, parsePage, refusal, tooManyLocks } from './replies';
import { SshFailure } from './ssh-access';

const READER_MS = 15 * 60_000;
/** Pages in a row that bring nothing new. Gitea repeats one. */
const MAX_IDLE_PAGES = 10;

export class LockClient implements LockRequests {
  readonly width = CONNECTIONS;
  /** Gitea ignores the case of ASCII letters. */
  readonly keyOf = (path: string): string => path.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

  constructor(
    readonly url: string,
    private readonly access: Access,
    private readonly memory: ServerMemory,
    private readonly ref: string | undefined,
  ) {}

  /** Only verify says whose a lock is, and only writers may verify. */
  async list(call: Call): Promise<FileLock[]> {
    const { memory } = this;
    const reader = memory.reader && memory.reader.until > performance.now() ? memory.reader : undefined;
    const verified = reader ? undefined : await this.tryVerify(call);
    if (verified && isSuccess(verified.status)) return this.readPages(verified, true, call);
    const listed = await this.page(false, undefined, call);
    if (!isSuccess(listed.status)) throw refusal(this.url, listed);
    // The person has signed in just now, or as another.
    const isNewLogin = listed.identity !== undefined && listed.identity !== (reader ?? verified)?.identity;
    const again = isNewLogin ? await this.tryVerify(call) : undefined;
    if (again && isSuccess(again.status)) {
      memory.reader = undefined;
      return this.readPages(again, true, call);
    }
    if (!reader || isNewLogin) memory.reader = { identity: listed.identity, until: performance.now() + READER_MS };
    return this.readPages(listed, false, call);
  }

  async lock(path: string, call: Call): Promise<FileLock> {
    const reply = await this.change(['locks'], { path }, call);
    if (reply.status === 409) throw new Conflict(refusal(this.url, reply).message, lockIn(reply, null));
    const lock = this.confirmed(reply, true);
    if (spellingKey(lock.path) !== spellingKey(path)) throw badReply(this.url, 'a lock on another file');
    return lock;
  }

  async unlock({ id, mine }: FileLock, force: boolean, call: Call): Promise<void> {
    // Servers and proxies resolve dots even where they are escaped.
    if (id.split(/[\\/]/).some((part) => /^\.\.?$/.test(part)))
      throw badReply(this.url, 'a lock id that would lead to another address');
    const released = this.confirmed(await this.change(['locks', id, 'unlock'], { force }, call), mine);
    if (released.id !== id) throw badReply(this.url, 'another lock than the one that was named');
  }

  private change(segments: readonly string[], fields: object, call: Call): Promise<ApiReply> {
    return this.access.send({ segments, body: this.withRef(fields), changes: true }, call);
  }

  private confirmed(reply: ApiReply, mine: boolean | null): FileLock {
    if (!isSuccess(reply.status) || complains(parseObject(reply.body))) throw refusal(this.url, reply);
    this.memory.reader = undefined;
    const lock = lockIn(reply, mine);
    if (!lock) throw badReply(this.url, 'no lock');
    return lock;
  }

  /** A refusal is no failure yet, since a plain list may be allowed. A detached HEAD gives no ref, which may be refused too. */
  private async tryVerify(call: Call): Promise<ApiReply | undefined> {
    try {
      const reply = await this.page(true, undefined, call);
      if (isSuccess(reply.status) || [400, 401, 403, 406, 422, ...NOT_OFFERED].includes(reply.status)) return reply;
      throw refusal(this.url, reply);
    } catch (error) {
      if (error instanceof SshFailure) throw error;
      if (hasCode(error, 'sign-in-required', 'authentication-failed', 'permission-denied')) return undefined;
      throw error;
    }
  }

  /** No limit is sent: Gitea then gives all at once. */
  private page(isVerify: boolean, cursor: string | undefined, call: Call): Promise<ApiReply> {
    const query = { ...(cursor && { cursor }), ...(this.ref && { refspec: this.ref }) };
    return this.access.send(
      isVerify ? { segments: ['locks', 'verify'], body: this.withRef({ cursor }) } : { segments: ['locks'], query },
      call,
    );
  }

  private async readPages(first: ApiReply, isVerify: boolean, call: Call): Promise<FileLock[]> {
    const found = new Map<string, FileLock>();
    const cursors = new Set<string>();
    let [reply, bytes, idlePages] = [first, 0, 0];
    for (;;) {
      if (!isSuccess(reply.status)) throw refusal(this.url, reply);
      const { locks, cursor } = await parsePage(this.url, reply.body, isVerify);
      const before = found.size;
      await forEachSliced(locks, (lock) => found.set(`${lock.id.length} ${lock.id}${lock.path}`, lock));
      bytes += reply.body.length;
      if (found.size > limits.fileLocks || bytes > limits.fileLockBytes) throw tooManyLocks(this.url);
      if (cursor === undefined) return [...found.values()];
      idlePages = found.size > before ? 0 : idlePages + 1;
      if (cursors.has(cursor) || idlePages >= MAX_IDLE_PAGES) throw badReply(this.url, 'pages of locks that never end');
      if (cursors.add(cursor).size >= limits.fileLockPages) throw tooManyLocks(this.url);
      reply = await this.page(isVerify, cursor, call);
    }
  }

  private withRef(fields: object): object {
    return { ...fields, ref: this.ref === undefined ? undefined : { name: this.ref } };
  }
}
