/** What to tell the system's ssh. */
import type { Call } from '../../support/cancellation';
import type { Network } from '../network';
import { askSsh, optionsFor, readSettings } from './resolved-config';
import type { Target } from './target';

export interface SshCommand {
  readonly program: string;
  /** All that comes before the host. */
  readonly options: readonly string[];
  /** What `ssh -G` prints, by keyword. */
  readonly effective: ReadonlyMap<string, string>;
  /** A running master connection will carry the session, so there is no login. */
  readonly isShared: boolean;
}

/** Keyword, unwanted value, replacement. An older ssh fails on a keyword that it does not know, and never prints one. */
const OVERRIDES: readonly (readonly [string, RegExp, string])[] = [
  ['remotecommand', /./, 'none'],
  ['sessiontype', /^(none|subsystem)$/, 'default'],
  ['stdinnull', /^yes$/, 'no'],
  ['forkafterauthentication', /^yes$/, 'no'],
  ['updatehostkeys', /^ask$/, 'no'],
  // Otherwise ssh would log in to a host whose key has changed.
  ['stricthostkeychecking', /^(false|no|off)$/, 'accept-new'],
];

export async function prepareCommand(
  program: string,
  target: Target,
  network: Network,
  call: Call,
): Promise<SshCommand> {
  const options = optionsFor(target);
  const settings = await readSettings(program, target, network, call);
  const effective = new Map([...settings].map(([keyword, lines]) => [keyword, lines.join(' ')]));
  const check = ['-O', 'check', ...options, '--', target.config.alias];
  const isShared =
    effective.has('controlpath') && (await askSsh(program, check, target.server, network, call)).failure === undefined;
  for (const [keyword, unwanted, value] of OVERRIDES)
    if (unwanted.test(effective.get(keyword) ?? '')) options.push('-o', `${keyword}=${value}`);
  return { program, options, effective, isShared };
}
