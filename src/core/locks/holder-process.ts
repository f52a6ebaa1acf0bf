/** The process that holds a lock, among those around it. */
import { Family } from '../machine/family';
import type { Process, Snapshot } from '../machine/snapshot';
import { thisMachine } from '../machine/this-machine';
import { roleByArguments, SHELL } from './activity';
import { isServer } from './file-servers';
import type { Lock } from './lock';

/** A pid alone may come to mean another process. */
export type Identity = Pick<Process, 'pid' | 'name' | 'startedMs'>;

export interface HolderProcess extends Identity {
  /** The pids of those that started it, the nearest first. */
  readonly ancestors: readonly number[];
  /** The editor that it waits for, if that would be left to fight with the shell for the terminal. */
  readonly editor?: Identity;
  /** Why it must not be stopped, as a clause. */
  readonly obstacle?: string;
}

/** These keep unsaved text when they are asked to end. One with a window of its own may have other documents open. */
const TERMINAL_EDITOR = /^(editor|vi|n?vim|vim\.\w+|nano|pico|joe)$/;
/** A start is worked out anew for each snapshot, and `ps` gives whole seconds. */
const START_SLACK_MS = 1000;
/** The commands of one pipeline start within this time. */
const PIPELINE_MS = 100;

export function isSameProcess(one: Identity, other: Identity): boolean {
  return (
    one.pid === other.pid && one.name === other.name && Math.abs(one.startedMs - other.startedMs) <= START_SLACK_MS
  );
}

/** `ours` are the pids of this process and its ancestors, or `undefined` if they could not be learnt. */
export function holderIn(snapshot: Snapshot, pid: number, ours?: readonly number[]): HolderProcess | undefined {
  const family = new Family(snapshot.processes);
  const found = family.get(pid);
  if (!found || found.state === 'ended') return undefined;
  const isOwn = ({ isViewers, ownerId }: Process): boolean =>
    isViewers ?? (ownerId !== undefined && ownerId === snapshot.viewerId);
  const editor = family
    .childrenOf(found)
    .flatMap((child) => (SHELL.test(child.name) ? family.childrenOf(child) : [child]))
    .find((each) => isOwn(each) && TERMINAL_EDITOR.test(each.name) && roleByArguments(each, found) === 'its editor');
  const obstacle = isServer(found)
    ? 'it is a server or a virtual machine, on which others may depend'
    : !isOwn(found)
      ? 'it runs under another account, or with other rights'
      : !ours
        ? 'it could not be learnt whether Lockkeeper itself runs in it'
        : pid === 1 || ours.includes(pid)
          ? 'Lockkeeper itself runs in it'
          : undefined;
  const ancestors = family.ancestorsOf(found).map((each) => each.pid);
  return { pid, name: found.name, startedMs: found.startedMs, ancestors, editor, obstacle };
}

async function ourLine(): Promise<number[] | undefined> {
  const family = new Family((await thisMachine.snapshot({ pid: process.pid })).processes);
  const self = family.get(process.pid);
  return self && [self, ...family.ancestorsOf(self)].map(({ pid }) => pid);
}

/** Gives `undefined` unless the holder was seen to run on this machine, and still does. */
export async function findHolderProcess({ localPid: pid }: Lock): Promise<HolderProcess | undefined> {
  if (pid === undefined) return undefined;
  const [snapshot, ours] = await Promise.all([thisMachine.snapshot({ pid }), ourLine()]);
  return holderIn(snapshot, pid, ours);
}

/** Whether the holder is part of the last command that a shell started. */
export async function isNewestJobOf(shellPid: number, { localPid: pid }: Lock): Promise<boolean> {
  if (pid === undefined) return false;
  const family = new Family((await thisMachine.snapshot({ pid: shellPid })).processes);
  const [shell, holder] = [family.get(shellPid), family.get(pid)];
  if (!shell || !holder) return false;
  const jobs = family.childrenOf(shell);
  const job = [holder, ...family.ancestorsOf(holder)].find((each) => jobs.includes(each));
  return !!job && jobs.every(({ startedMs }) => startedMs - job.startedMs <= PIPELINE_MS);
}
