/** Gives turns to the Git commands below one `run`, or in one window's terminals. Servers meet in each repository's queue. */
import { timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../../machine/environment';
import { loadKernelLock, type TryLock } from '../../machine/kernel-lock';
import { withinPatience } from '../../machine/patience';
import { hasCode, LockkeeperError, messageOf } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { conduct } from './call';
import { Line } from './line';
import { newId, Queue } from './queue';
import { jobOf, placeAt, type Request } from './request';
import { ADDRESS_VARIABLE, installShim, TICKETS_VARIABLE, type Shim } from './shim';
import { Turn, type Caller, type TurnOptions } from './turn';
import { locksInWayOf, type Locks } from './way';
import { installForWindows } from './windows';

export interface ServeOptions extends Partial<TurnOptions> {
  /** Where terminals that outlive this server look for the next one. By default it is a new file. */
  readonly addressFile?: string;
}

const WAIT_MS = 5 * 60_000;
const SIGN_OFF_MS = 200;

export class TurnServer {
  private readonly server = createServer((socket) => void this.answer(new Line(socket.unref())));
  private readonly queues = new Map<string, Queue>();
  private readonly calls = new Set<Promise<void>>();
  private readonly closing = new AbortController();
  private readonly key = newId() + newId();
  private readonly greeting = newId();

  private constructor(
    private readonly environment: Environment,
    private readonly locks: Locks,
    private readonly options: TurnOptions,
    private readonly tryLock: TryLock,
    private readonly shim: Shim,
    private readonly scratch: string,
    private readonly addressFile: string,
  ) {}

  static async start(environment: Environment, locks: Locks, options: ServeOptions): Promise<TurnServer> {
    const { waitMs = WAIT_MS, breaksStale = false } = options;
    const [tryLock, folder] = await Promise.all([loadKernelLock(), installShim(environment)]);
    const shim = process.platform === 'win32' ? await installForWindows(folder, environment) : { folder };
    const scratch = await mkdtemp(join(tmpdir(), 'lockkeeper-'));
    const addressFile = options.addressFile ?? join(scratch, 'address');
    const turns = new TurnServer(environment, locks, { waitMs, breaksStale }, tryLock, shim, scratch, addressFile);
    await once(turns.server.listen(0, '127.0.0.1').unref(), 'listening');
    const { port } = turns.server.address() as AddressInfo;
    await writeFile(addressFile, `${port} ${turns.key} ${turns.greeting}\n`, { mode: 0o600 });
    return turns;
  }

  /** Goes first on the PATH. */
  get folder(): string {
    return this.shim.folder;
  }

  /** Of callers that go round the queue here. */
  get warning(): string | undefined {
    return this.shim.warning;
  }

  /** To set beside the PATH. */
  get variables(): Record<string, string> {
    return { ...this.shim.variables, [ADDRESS_VARIABLE]: this.addressFile };
  }

  /** Takes a work tree's turn, for several commands. Those that are given `variables` run under it. */
  async hold(
    folder: string,
    caller: Omit<Caller, 'pid' | 'under'>,
  ): Promise<{ variables: Record<string, string>; release: () => void }> {
    const place = await placeAt(folder);
    if (!place) throw new LockkeeperError('no-repository', `${folder} is not in a Git work tree.`);
    const under = this.environment[TICKETS_VARIABLE]?.split(',') ?? [];
    const turn = this.turnFor({ place, needs: ['tree'] }, { ...caller, pid: process.pid, under });
    try {
      if (await turn.take()) await turn.clear(locksInWayOf({ place, needs: ['tree'], subcommand: 'add' }, false));
      else
        caller.say('No turn was taken: this runs under a Git command, or the queue cannot be kept in this repository.');
    } catch (error) {
      turn.leave();
      throw error;
    }
    return { variables: { [TICKETS_VARIABLE]: [...under, turn.id].join() }, release: () => turn.leave() };
  }

  /** From now on our `git` is plain Git. Commands that are running keep their turn until they, or we, end. */
  async close(): Promise<void> {
    this.server.close();
    await rm(this.addressFile, { force: true });
    this.closing.abort();
    // Those that have just ended sign off, but a daemon's command is not waited for.
    await withinPatience(Promise.all(this.calls), SIGN_OFF_MS);
    // On Windows a daemon that Git has started keeps its trace from being removed.
    await rm(this.scratch, { recursive: true, force: true }).catch(() => undefined);
  }

  private turnFor(job: ConstructorParameters<typeof Turn>[0], caller: Caller): Turn {
    const { common } = job.place;
    const queue = this.queues.get(common) ?? new Queue(common, this.tryLock);
    this.queues.set(common, queue);
    return new Turn(job, caller, queue, this.locks, this.options);
  }

  private async readRequest(line: Line): Promise<Request | undefined> {
    const key = Buffer.from((await line.next()) ?? '');
    if (key.length !== this.key.length || !timingSafeEqual(key, Buffer.from(this.key))) return undefined;
    const [pid, under = '', folder = '', gitDirectory = '', index, trace, git = '', count] = (await line.take(8)) ?? [];
    const words = await line.take(Number(count));
    const facts = {
      pid: Number(pid),
      under: under.split(',').filter(Boolean),
      hasOwnIndex: !!index,
      isTraced: !!trace,
    };
    return words && { ...facts, folder, gitDirectory, git, words };
  }

  private async answer(line: Line): Promise<void> {
    const say = (text: string): void => line.send('say', printable(text, 8000));
    line.send(this.greeting);
    try {
      const request = await this.readRequest(line);
      const job = request && (await jobOf(request, this.environment));
      if (!job) return;
      if (job === 'peek') return line.send(job);
      const signal = AbortSignal.any([line.closed, this.closing.signal]);
      const turn = this.turnFor(job, { ...request, command: ['git', ...request.words], signal, say });
      const call = conduct(line, request, job, turn, join(this.scratch, turn.id));
      const settled = call.catch(() => undefined).then(() => void this.calls.delete(settled));
      this.calls.add(settled);
      await call;
    } catch (error) {
      // After any other failure the line just ends, and Git simply runs.
      if (!hasCode(error, 'timeout')) return;
      say(messageOf(error));
      line.send('quit');
    } finally {
      line.close();
    }
  }
}
