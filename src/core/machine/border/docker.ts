/** Docker Desktop's containers. Its own socket is always named, so no setting can lead to another machine. */
import { realpath } from 'node:fs/promises';
import { homeDirectory, type Environment } from '../environment';
import { withinPatience } from '../patience';
import type { Process } from '../snapshot';
import { parseProcScript, PROC_SCRIPT } from './proc-script';
import { placeNamed, unseen, type Ask, type Side } from './side';

export interface Container {
  readonly id: string;
  readonly name: string;
  /** The real paths of the folders that it can write to. `undefined` is one that could be anywhere. */
  readonly folders: readonly (string | undefined)[];
}

interface Inspected {
  Id: string;
  Name: string;
  Mounts: { Type: string; Name?: string; Source: string; RW: boolean }[];
}

/** Systems cut names short. Its helpers for the network and for updates run even when it does not. */
const DESKTOP = /^com\.docker\.(back|virt|krun|hype)/i;
const APPLES_MACHINE = /^com\.apple\.Virt/;

export const runsDockerDesktop = (processes: readonly Process[]): boolean =>
  processes.some(({ name, state }) => state !== 'ended' && DESKTOP.test(name));

/** Whether a look into the containers shows all that this process serves. Apple's machines do not say whose they are. */
export function isDockersMachine({ name }: Process, processes: readonly Process[]): boolean {
  const count = (pattern: RegExp): number => processes.filter((each) => pattern.test(each.name)).length;
  if (!runsDockerDesktop(processes)) return false;
  return DESKTOP.test(name) || (APPLES_MACHINE.test(name) && count(APPLES_MACHINE) <= count(/^com\.docker\.virt/));
}

export class Docker {
  private readonly program: string;
  private readonly host: string;

  constructor(
    private readonly ask: Ask,
    environment: Environment,
    private readonly isOnWindows: boolean,
  ) {
    const folder = process.platform === 'darwin' ? 'run' : 'desktop';
    [this.program, this.host] = isOnWindows
      ? ['docker.exe', 'npipe:////./pipe/dockerDesktopLinuxEngine']
      : ['docker', `unix://${homeDirectory(environment)}/.docker/${folder}/docker.sock`];
  }

  /** The running ones, or `undefined` if Docker does not say. Asking does not wake an engine that sleeps. */
  async containers(): Promise<Container[] | undefined> {
    const ids = (await this.run(['ps', '--quiet', '--no-trunc']))?.split(/\s+/).filter(Boolean);
    if (!ids?.length) return ids && [];
    try {
      const found = JSON.parse((await this.run(['inspect', ...ids])) ?? '') as Inspected[];
      const devices = await this.devicesOf(found.flatMap(({ Mounts }) => Mounts.flatMap(({ Name }) => Name || [])));
      return await Promise.all(
        found.map(async ({ Id, Name, Mounts }) => {
          const sources = Mounts.filter(({ RW }) => RW).flatMap((each) =>
            each.Type === 'bind' ? each.Source : (devices.get(each.Name) ?? []),
          );
          const folders = await Promise.all(sources.map((source) => this.realFolder(source)));
          return { id: Id, name: Name.replace(/^\//, ''), folders };
        }),
      );
    } catch {
      return undefined;
    }
  }

  async lookInto({ id, name }: Container): Promise<Side> {
    const place = placeNamed('the Docker container', name);
    const read = parseProcScript(place, await this.run(['exec', '--interactive', id, '/bin/sh'], PROC_SCRIPT));
    if (read) return read;
    // One that is paused, or has no shell, still shows names and arguments.
    const output = (await this.run(['top', id, '-o', 'pid,ppid,comm,args'])) ?? '';
    const processes = [...output.matchAll(/^ *(\d+) +(\d+) +(\S+) +(.*)/gm)].map(
      ([, pid, parent, name = '', line = '']): Process => ({
        pid: Number(pid),
        parent: Number(parent),
        name,
        startedMs: 0,
        state: line.trimEnd().endsWith('<defunct>') ? 'ended' : 'running',
        commandLine: line.trim().split(/\s+/),
      }),
    );
    return processes.length === 0 ? unseen(place) : { place, processes, splitsArguments: true };
  }

  /** A volume can be a folder of this machine's under another name. */
  private async devicesOf(names: readonly string[]): Promise<Map<string | undefined, string | undefined>> {
    const output = names.length > 0 ? await this.run(['volume', 'inspect', ...new Set(names)]) : '[]';
    const volumes = JSON.parse(output ?? '') as { Name: string; Options: { device?: string } | null }[];
    return new Map(volumes.map(({ Name, Options }) => [Name, Options?.device]));
  }

  private async realFolder(source: string): Promise<string | undefined> {
    const path = localPathOf(source, this.isOnWindows, process.platform);
    return path && withinPatience(realpath(path).catch(() => undefined));
  }

  private run(parameters: readonly string[], input?: string): Promise<string | undefined> {
    return this.ask(this.program, ['--host', this.host, ...parameters], { input });
  }
}

/** Docker gives a source as it was typed, or as its own machine sees it. A share is never followed. */
export function localPathOf(source: string, isOnWindows: boolean, platform: string): string | undefined {
  if (!isOnWindows) return source.replace(/^\/host_mnt(?=\/|$)/, '') || '/';
  const path = source.replaceAll('\\', '/');
  const [, drive, rest = '/'] =
    /^(?:\/run\/desktop\/mnt\/host|\/host_mnt|\/mnt)?\/?([a-z]):?(\/.*)?$/is.exec(path) ?? [];
  if (drive) return platform === 'win32' ? `${drive}:${rest}` : `/mnt/${drive.toLowerCase()}${rest}`;
  return platform !== 'win32' && /^\/(?!\/|run\/desktop|mnt\/wsl)/.test(path) ? path : undefined;
}

/** @param path A real path, or `undefined` for a place that any container might reach. */
export function reaches({ folders }: Container, path: string | undefined): boolean {
  const plain = (text: string): string => `${text.normalize().toLowerCase()}/`.replace(/[\\/]+/g, '/');
  return folders.some(
    (folder) => !folder || !path || plain(path).startsWith(plain(folder)) || plain(folder).startsWith(plain(path)),
  );
}
