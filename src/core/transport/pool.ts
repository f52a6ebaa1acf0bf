/**
 * Shares connections. They open on first need, reopen after a drop, and close when idle, at shutdown,
 * and when the password that opened them is withdrawn.
 * A server's first connection opens alone, so that it is asked for a login once. More open only while
 * requests queue, never prompt, and are done without if they fail.
 */
import { cancelled, onCancel, type Call } from '../support/cancellation';
import { Emitter } from '../support/emitter';
import { hasCode, LockkeeperError } from '../support/errors';

export interface Connection {
  /** It has dropped or been closed, and takes no more requests. */
  readonly closed: boolean;
  /** Fails what is in flight. It may be called twice. */
  close(): void;
}

/** How to reach one server, as one user, by one protocol. */
export interface Endpoint<C extends Connection> {
  /** Tells it from other endpoints, and names it in events. It holds no secret. */
  readonly key: string;
  readonly host: string;
  /** Requests that one connection carries at once. */
  readonly capacity: number;
  /** Another connection opens when this many requests queue. `Infinity` keeps to one. */
  readonly growAt: number;
  /** Connections to its host, where the usual few would be too slow. */
  readonly perHost?: number;
  /** Must end within the timeout, prompts aside, and leave nothing open if it fails or is cancelled. */
  connect(call: Call): Promise<C>;
}

export interface ConnectionEvent {
  readonly type: 'connected' | 'closed';
  readonly endpoint: string;
}

interface Slot {
  readonly connection: Connection;
  load: number;
  idleTimer?: NodeJS.Timeout;
  /** Of the passwords that opened it: a server's, or a proxy's. */
  readonly withdrawals: readonly AbortSignal[];
  stopListening?: readonly (() => void)[];
}

interface Waiter {
  readonly call: Call;
  resolve(slot: Slot): void;
  reject(error: unknown): void;
}

interface Group {
  endpoint: Endpoint<Connection>;
  readonly slots: Set<Slot>;
  readonly waiters: Set<Waiter>;
  readonly opening: Set<AbortController>;
  mayGrow: boolean;
}

const CONNECTIONS_PER_HOST = 4;

export class ConnectionPool {
  private readonly groups = new Map<string, Group>();
  private readonly events = new Emitter<ConnectionEvent>();
  /** `connected` fires once for each real connection, after it is made. */
  readonly onEvent = this.events.subscribe;

  constructor(private readonly idleMs: () => number) {}

  /** For a request that changes something. If its connection drops, it is not sent again. */
  use<C extends Connection, T>(endpoint: Endpoint<C>, call: Call, work: (connection: C) => Promise<T>): Promise<T> {
    return this.send(endpoint, call, work, 'change');
  }

  /** For a request that only reads. It is sent once more if its connection drops. */
  read<C extends Connection, T>(endpoint: Endpoint<C>, call: Call, work: (connection: C) => Promise<T>): Promise<T> {
    return this.send(endpoint, call, work, 'read');
  }

  close(): void {
    for (const group of this.groups.values()) {
      this.fail(group, cancelled(), () => true);
      for (const opening of group.opening) opening.abort();
      for (const slot of group.slots) this.drop(group, slot);
    }
  }

  private async send<C extends Connection, T>(
    endpoint: Endpoint<C>,
    call: Call,
    work: (connection: C) => Promise<T>,
    kind: 'change' | 'read' | 'reread',
  ): Promise<T> {
    const group = this.groups.get(endpoint.key) ?? {
      endpoint,
      slots: new Set(),
      waiters: new Set(),
      opening: new Set(),
      mayGrow: true,
    };
    this.groups.set(endpoint.key, group);
    group.endpoint = endpoint;
    let slot: Slot | undefined;
    try {
      // A scan makes thousands of requests at once, and a waiter for each is most of what they would cost.
      slot =
        (group.waiters.size > 0 || call.signal?.aborted ? undefined : takeSlot(group)) ??
        (await this.wait(group, call));
      return await work(slot.connection as C);
    } catch (failure) {
      const wasCut = slot?.withdrawals.some(({ aborted }) => aborted) && !call.signal?.aborted;
      const error = wasCut && hasCode(failure, 'cancelled', 'connection-lost') ? withdrawnError(endpoint) : failure;
      // Those who queued behind a silent server would each wait out a timeout of their own.
      if (slot && kind !== 'change' && hasCode(error, 'timeout')) this.fail(group, error, () => true);
      if (kind !== 'read' || !hasCode(error, 'connection-lost')) throw error;
    } finally {
      if (slot) this.release(group, slot);
    }
    return this.send(endpoint, call, work, 'reread');
  }

  private release(group: Group, slot: Slot): void {
    slot.load--;
    this.serve(group);
    if (slot.load > 0) return;
    this.rest(group, slot);
    for (const neighbour of this.onHost(group)) this.serve(neighbour);
  }

  private wait(group: Group, call: Call): Promise<Slot> {
    return new Promise((resolve, reject) => {
      let stopListening = (): void => undefined;
      const leave = (): void => {
        group.waiters.delete(waiter);
        stopListening();
      };
      const waiter: Waiter = {
        call,
        resolve: (slot) => (leave(), resolve(slot)),
        reject: (error: Error) => (leave(), reject(error)),
      };
      group.waiters.add(waiter);
      stopListening = onCancel(call.signal, () => {
        waiter.reject(cancelled());
        if (group.waiters.size === 0) for (const opening of group.opening) opening.abort();
      });
      this.serve(group);
    });
  }

  private serve(group: Group): void {
    for (const slot of group.slots) if (slot.connection.closed) this.drop(group, slot);
    for (const waiter of group.waiters) {
      const slot = takeSlot(group);
      if (!slot) break;
      waiter.resolve(slot);
    }
    if (group.waiters.size === 0) return;
    const isFirst = group.slots.size === 0 && group.opening.size === 0;
    const isWanted =
      group.slots.size > 0 && group.mayGrow && group.waiters.size >= group.endpoint.growAt + group.opening.size;
    if ((isFirst || isWanted) && this.makeRoom(group, isFirst)) {
      void this.open(group, isFirst);
      this.serve(group);
    }
  }

  private async open(group: Group, isFirst: boolean): Promise<void> {
    const opening = new AbortController();
    const interactive = isFirst && [...group.waiters].some(({ call }) => call.interactive);
    group.opening.add(opening);
    try {
      const withdrawals: AbortSignal[] = [];
      const onSignIn = (withdrawn: AbortSignal): void => void withdrawals.push(withdrawn);
      const connection = await group.endpoint.connect({ signal: opening.signal, interactive, onSignIn });
      const slot: Slot = { connection, load: 0, withdrawals };
      group.slots.add(slot);
      this.events.emit({ type: 'connected', endpoint: group.endpoint.key });
      if (opening.signal.aborted) this.drop(group, slot);
      else if (slot.connection.closed)
        throw new LockkeeperError(
          'connection-lost',
          `${group.endpoint.host} closed the connection at once. Try again.`,
        );
      else {
        this.rest(group, slot);
        slot.stopListening = withdrawals.map((withdrawn) => onCancel(withdrawn, () => this.drop(group, slot)));
      }
    } catch (error) {
      // A person who arrived meanwhile can answer what the background could not.
      const mayAsk = !interactive && hasCode(error, 'sign-in-required', 'authentication-failed', 'host-key');
      if (!isFirst) group.mayGrow &&= opening.signal.aborted;
      else if (!opening.signal.aborted) this.fail(group, error, ({ call }) => !(mayAsk && call.interactive));
    }
    group.opening.delete(opening);
    for (const neighbour of this.onHost(group)) this.serve(neighbour);
  }

  /** Keeps to the limit for a host. An endpoint with no connection takes the place of another's idle one. */
  private makeRoom(group: Group, isFirst: boolean): boolean {
    const neighbours = this.onHost(group);
    const { perHost = CONNECTIONS_PER_HOST } = group.endpoint;
    if (neighbours.reduce((sum, { slots, opening }) => sum + slots.size + opening.size, 0) < perHost) return true;
    for (const neighbour of isFirst ? neighbours : []) {
      const idle = [...neighbour.slots].find(({ load }) => load === 0);
      if (!idle) continue;
      this.drop(neighbour, idle);
      return true;
    }
    return false;
  }

  private rest(group: Group, slot: Slot): void {
    clearTimeout(slot.idleTimer);
    if (group.slots.has(slot)) slot.idleTimer = setTimeout(() => this.drop(group, slot), this.idleMs()).unref();
  }

  private drop(group: Group, slot: Slot): void {
    if (!group.slots.delete(slot)) return;
    clearTimeout(slot.idleTimer);
    for (const stop of slot.stopListening ?? []) stop();
    slot.connection.close();
    this.events.emit({ type: 'closed', endpoint: group.endpoint.key });
  }

  private fail(group: Group | undefined, error: unknown, isAffected: (waiter: Waiter) => boolean): void {
    for (const waiter of group?.waiters ?? []) if (isAffected(waiter)) waiter.reject(error);
  }

  private onHost({ endpoint }: Group): Group[] {
    return [...this.groups.values()].filter((other) => other.endpoint.host === endpoint.host);
  }
}

function withdrawnError({ host }: Endpoint<Connection>): LockkeeperError {
  return new LockkeeperError(
    'connection-lost',
    `The connection to ${host} was closed, because its password was forgotten or changed. Try again.`,
  );
}

function takeSlot({ slots, endpoint }: Group): Slot | undefined {
  for (const slot of slots) {
    if (slot.connection.closed || slot.load >= endpoint.capacity) continue;
    slot.load++;
    clearTimeout(slot.idleTimer);
    return slot;
  }
  return undefined;
}
