/** The places that share this machine's files, but whose processes no snapshot shows: WSL, its Windows, and Docker Desktop. */
import { realpath } from 'node:fs/promises';
import { Memo } from '../../support/memo';
import { mapBounded } from '../../support/work-queue';
import type { Environment } from '../environment';
import { withinPatience } from '../patience';
import type { Snapshot } from '../snapshot';
import { Docker, reaches, runsDockerDesktop } from './docker';
import { lookIntoWindows } from './interop';
import { askerIn, unseen, type Ask, type Side } from './side';
import { DOCKERS_DISTRIBUTION, lookIntoDistribution, runningDistributions } from './wsl';

const AT_ONCE = 4;

const isInWsl = ({ enclosure }: Snapshot): boolean => enclosure?.kind === 'WSL';
const seesWsl = (snapshot: Snapshot): boolean => !!snapshot.runsWsl || isInWsl(snapshot);
export const hasBorder = (snapshot: Snapshot): boolean => seesWsl(snapshot) || runsDockerDesktop(snapshot.processes);

/** Each look-up is made once, when it is first needed. */
export class Border {
  readonly madeMs = Date.now();
  private readonly memo = new Memo();
  private readonly ask: Ask;

  constructor(private readonly environment: Environment) {
    this.ask = askerIn(environment);
  }

  /** Those from which `path` can be written. Without a path, all of them. */
  async sidesOf(snapshot: Snapshot, path: string | undefined): Promise<Side[]> {
    const { memo, ask } = this;
    const [names, windows] = await Promise.all([
      seesWsl(snapshot) ? memo.once('distributions', () => runningDistributions(ask)) : [],
      isInWsl(snapshot) ? memo.once('windows', () => lookIntoWindows(ask)) : undefined,
    ]);
    const others = names?.filter((name) => !DOCKERS_DISTRIBUTION.test(name)) ?? [];
    const runsDocker =
      others.length < (names?.length ?? 0) || runsDockerDesktop([...snapshot.processes, ...(windows?.processes ?? [])]);
    const [distributions, containers] = await Promise.all([
      mapBounded(others, AT_ONCE, (name) => memo.once(`wsl ${name}`, () => lookIntoDistribution(ask, name))),
      runsDocker ? this.containersAt(path, process.platform === 'win32' || isInWsl(snapshot)) : [],
    ]);
    return [
      ...(windows ? [windows] : []),
      ...(names ? [] : [unseen('WSL')]),
      // Our own distribution is told by its pids, not its name: a sandbox inside it has the name, and sees less.
      ...distributions.filter(({ pidSpace }) => pidSpace === undefined || pidSpace !== snapshot.pidSpace),
      ...containers,
    ];
  }

  private async containersAt(path: string | undefined, isOnWindows: boolean): Promise<Side[]> {
    const docker = new Docker(this.ask, this.environment, isOnWindows);
    const all = await this.memo.once('containers', () => docker.containers());
    if (!all) return [unseen('Docker Desktop')];
    const real = path && (await withinPatience(realpath(path).catch(() => undefined)));
    return mapBounded(
      all.filter((each) => reaches(each, real)),
      AT_ONCE,
      (each) => this.memo.once(`container ${each.id}`, () => docker.lookInto(each)),
    );
  }
}
