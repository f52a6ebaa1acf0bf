/**
 * One process's part in a repository's queue. The file is changed only under a lock of the kernel's, for an instant.
 * Each process keeps another such lock while it has tickets, so that the others learn of its death.
 */
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import type { TryLock } from '../../machine/kernel-lock';
import { systemCodeOf } from '../../support/errors';
import { nextUp, stands, type Ticket } from './order';
import { parseQueue, QUEUE_FILE, QUEUE_FOLDER, readQueueText, VERSION, whenFree } from './queue-file';

const BUSY_MS = 2;
/** Nothing tells us when another process changes the queue. */
const POLL_MS = 15;
const HEARTBEAT_MS = 500;
/** A process that is this silent is suspended, and keeps no place among those who wait. */
const SILENT_MS = 5000;

export const newId = (): string => randomBytes(8).toString('hex');

export class Queue {
  private readonly folder: string;
  private readonly owner = newId();
  private readonly own = new Map<string, { ticket: Ticket; onTurn: (hasQueue: boolean) => void }>();
  private readonly forgotten = new Set<string>();
  private presence: number | undefined;
  private mode = 0o600;
  private timer: NodeJS.Timeout | undefined;
  /** As last read. */
  tickets: readonly Ticket[] = [];

  constructor(
    private readonly common: string,
    private readonly tryLock: TryLock,
  ) {
    this.folder = `${common}/${QUEUE_FOLDER}`;
  }

  /** Settles when the ticket has its turn, or with false where the queue cannot be kept. */
  join(ticket: Omit<Ticket, 'owner' | 'state' | 'startedMs'>): Promise<boolean> {
    return new Promise((onTurn) => {
      this.own.set(ticket.id, {
        ticket: { ...ticket, owner: this.owner, state: 'waiting', startedMs: Date.now() },
        onTurn,
      });
      this.settle();
    });
  }

  /** A killed command's ticket stays in the file, until its locks have been seen to. */
  leave(id: string, wasKilled = false): void {
    const entry = this.own.get(id);
    if (entry && wasKilled) entry.ticket = { ...entry.ticket, owner: undefined, state: 'killed', endedMs: Date.now() };
    else this.own.delete(id);
    this.settle();
  }

  runUnder(id: string, under: readonly string[]): void {
    const entry = this.own.get(id);
    if (entry) entry.ticket = { ...entry.ticket, under: [...entry.ticket.under, ...under] };
    this.settle();
  }

  forget(id: string): void {
    this.forgotten.add(id);
    this.settle();
  }

  inWayOf(id: string): Ticket | undefined {
    const ticket = this.own.get(id)?.ticket;
    return ticket?.state === 'waiting'
      ? this.tickets.find((other) => other.state === 'running' && stands(other, ticket))
      : undefined;
  }

  /** Those of its tickets that are running, as of now. */
  running(ids: readonly string[]): Ticket[] {
    if (ids.length > 0) this.tickets = parseQueue(readQueueText(this.folder));
    return this.tickets.filter(({ id, state }) => state === 'running' && ids.includes(id));
  }

  private settle(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    let nextMs: number | undefined = BUSY_MS;
    try {
      if (this.presence === undefined) this.makeFolder();
      const guard = this.open('guard');
      try {
        if (guard !== undefined) nextMs = this.update();
      } finally {
        if (guard !== undefined) fs.closeSync(guard);
      }
    } catch {
      for (const { onTurn } of this.own.values()) onTurn(false);
      this.own.clear();
      this.withdraw();
      return;
    }
    if (nextMs !== undefined) this.timer = setTimeout(() => this.settle(), nextMs).unref();
  }

  /** Gives when to look again. */
  private update(): number | undefined {
    if (this.own.size > 0) this.presence ??= this.open(this.owner);
    if (this.presence !== undefined) fs.futimesSync(this.presence, new Date(), new Date());
    const text = readQueueText(this.folder);
    const stored = parseQueue(text);
    const owners = new Set(stored.flatMap(({ owner }) => (owner === this.owner ? [] : (owner ?? []))));
    const others = new Map([...owners].map((owner) => [owner, this.lookAt(owner)]));
    const isNew = (id: string): boolean => !stored.some((ticket) => ticket.id === id);
    let tickets = stored
      .flatMap((ticket): Ticket[] => {
        if (ticket.owner === this.owner) return [this.own.get(ticket.id)?.ticket ?? []].flat();
        const other = ticket.owner === undefined ? undefined : others.get(ticket.owner);
        if (!other?.isGone) return this.forgotten.has(ticket.id) ? [] : [ticket];
        const endedMs = other.heardMs + 2 * HEARTBEAT_MS;
        return ticket.state === 'running' ? [{ ...ticket, owner: undefined, state: 'killed', endedMs }] : [];
      })
      .concat([...this.own.values()].flatMap(({ ticket }) => (isNew(ticket.id) ? ticket : [])));

    const isAwake = ({ owner = '', state }: Ticket): boolean =>
      state !== 'waiting' || Date.now() - (others.get(owner)?.heardMs ?? Infinity) < SILENT_MS;
    const granted = nextUp(tickets.filter(isAwake)).flatMap(({ id }) => this.own.get(id) ?? []);
    for (const entry of granted) entry.ticket = { ...entry.ticket, state: 'running', startedMs: Date.now() };
    tickets = tickets.map((ticket) => this.own.get(ticket.id)?.ticket ?? ticket);
    const next = JSON.stringify({ version: VERSION, tickets });
    if (next !== text) this.write(next);
    this.tickets = tickets;
    this.forgotten.clear();
    for (const [id, { ticket }] of this.own) if (ticket.state === 'killed') this.own.delete(id);
    for (const { onTurn } of granted) onTurn(true);
    if (this.own.size === 0) return void this.withdraw();
    return others.size > 0 && [...this.own.values()].some(({ ticket }) => ticket.state === 'waiting')
      ? POLL_MS
      : HEARTBEAT_MS;
  }

  private lookAt(owner: string): { isGone: boolean; heardMs: number } {
    const path = `${this.folder}/${owner}`;
    const heardMs = fs.lstatSync(path, { throwIfNoEntry: false })?.mtimeMs;
    const taken = heardMs === undefined ? undefined : this.tryLock(path, this.mode);
    if (taken !== undefined) {
      fs.closeSync(taken);
      fs.unlinkSync(path);
    }
    return { isGone: heardMs === undefined || taken !== undefined, heardMs: heardMs ?? Date.now() };
  }

  private withdraw(): void {
    if (this.presence === undefined) return;
    fs.closeSync(this.presence);
    this.presence = undefined;
    try {
      fs.unlinkSync(`${this.folder}/${this.owner}`);
    } catch {
      // The repository has gone, or another process has cleared up after us.
    }
  }

  private write(text: string): void {
    const pending = `${this.folder}/${this.owner}.new`;
    fs.writeFileSync(pending, text, { flag: 'wx', mode: this.mode });
    this.share(pending, this.mode);
    try {
      whenFree(() => fs.renameSync(pending, `${this.folder}/${QUEUE_FILE}`));
    } catch (error) {
      // It would be in the way of every later write.
      fs.unlinkSync(pending);
      throw error;
    }
  }

  private open(name: string): number | undefined {
    const path = `${this.folder}/${name}`;
    const isNew = !fs.existsSync(path);
    const file = this.tryLock(path, this.mode);
    if (isNew) this.share(path, this.mode);
    return file;
  }

  private makeFolder(): void {
    const { mode } = fs.statSync(this.common);
    this.mode = mode & 0o666;
    const found = fs.lstatSync(this.folder, { throwIfNoEntry: false });
    if (found && !found.isDirectory()) throw new Error(`${this.folder} is not a folder.`);
    // Not recursive, which would bring back a repository that has just been deleted.
    if (found) return;
    try {
      fs.mkdirSync(this.folder);
      this.share(this.folder, mode & 0o7777);
    } catch (error) {
      if (systemCodeOf(error) !== 'EEXIST') throw error;
    }
  }

  /** Whoever may write to the repository must be able to queue, whatever our umask, and also after root has. */
  private share(path: string, mode: number): void {
    if (!process.geteuid) return;
    const file = fs.openSync(path, fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
    try {
      const { uid, gid } = fs.statSync(this.common);
      if (process.geteuid() === 0 && uid !== 0) fs.fchownSync(file, uid, gid);
      fs.fchmodSync(file, mode);
    } catch {
      // A disk without owners needs neither.
    } finally {
      fs.closeSync(file);
    }
  }
}
