/** What a running holder is doing, in words that a person can act on. It reads nothing. */
import { Family } from '../machine/family';
import type { Process, Snapshot } from '../machine/snapshot';
import { printable, redactCommandLine } from '../support/safe-text';
import type { Verdict } from './lock';

/** What a child is to its parent, such as `its editor`, by one system's conventions. */
export type RoleOf = (child: Process, parent: Process) => string | undefined;

export const SHELL = /^-?(sh|bash|dash|zsh|fish|ksh|t?csh|nu|cmd|powershell|pwsh)$/i;
const WRAPPER = /^(env|sudo|doas|su|login|nice|nohup|setsid|timeout|time|xargs|conhost)$/i;
const MESSAGE_FILE =
  /(_EDITMSG|MERGE_MSG|EDIT_DESCRIPTION|git-rebase-todo|hunk-edit\.diff|hg-editor-[^/]*|bzr_log\.[^/]*|svn-commit[.\d]*\.tmp)$/;

const nameOf = ({ name }: Process): string => printable(name, 60);

/** What a child's arguments say it is, in any system. */
export const roleByArguments: RoleOf = ({ name, commandLine = [] }) => {
  const hook = commandLine
    .slice(0, 3)
    .map((word) => /(?:hooks|\.husky(?:[\\/]_)?)[\\/]([\w.-]+)$/.exec(word)?.[1])
    .find(Boolean);
  if (hook) return `its ${hook} hook`;
  if (commandLine.some((word) => MESSAGE_FILE.test(word))) return 'its editor';
  if (/^(gpg2?|gpgsm|ssh-keygen|op-ssh-sign|gitsign)$/.test(name) || commandLine.includes('-bsau'))
    return 'its signing program';
  if (name === 'ssh' || name.startsWith('git-remote-')) return 'its server';
  return /^(less|more|most|delta)$/.test(name) ? 'its pager' : undefined;
};

export function describeActivity(
  holder: Process,
  { processes }: Snapshot,
  roleOf: RoleOf = roleByArguments,
): Pick<Verdict, 'commandLine' | 'waitingFor' | 'startedBy'> {
  const family = new Family(processes);
  const [waitingFor, startedBy] = [waitOf(holder, family, roleOf), starterOf(holder, family)];
  return {
    commandLine: redactCommandLine(holder.commandLine ?? [holder.name]),
    ...(waitingFor && { waitingFor }),
    ...(startedBy && { startedBy }),
  };
}

function waitOf(holder: Process, family: Family, roleOf: RoleOf): string | undefined {
  if (holder.state === 'suspended') return 'someone to resume it: it is suspended';
  // A filter may idle for as long as the command runs, so the newest child is the one that is waited for.
  const [child] = family.childrenOf(holder);
  if (!child) return undefined;
  const role = roleOf(child, holder);
  const worker = (SHELL.test(child.name) && family.childrenOf(child)[0]) || child;
  return `${role ?? roleByArguments(worker, child) ?? 'a program that it started'} (${nameOf(worker)}, pid ${worker.pid})`;
}

function starterOf(holder: Process, family: Family): string | undefined {
  // The first process adopts every orphan, and so started none of them.
  const [starter, ...above] = family
    .ancestorsOf(holder)
    .filter(({ name, pid }) => pid > 1 && name !== holder.name && !WRAPPER.test(name));
  if (!starter) return undefined;
  const home = SHELL.test(starter.name) ? above.find(({ name }) => !SHELL.test(name)) : undefined;
  return `${nameOf(starter)} (pid ${starter.pid})${home ? `, in ${nameOf(home)}` : ''}`;
}
