/** What a test comes to, and the mend. */
import type { Tried } from './answer';

export function conclude(first: Tried | undefined, others: readonly Tried[]): string {
  const working = others.find(({ access }) => access === 'write');
  if (!first || first.login.source === 'askpass') {
    const start = first ? `Git asks ${first.login.origin}, which was not tested.` : 'Git has no login for this server.';
    return working
      ? `${start} ${capital(nameOf(working))} works, but Git does not reach it. Sign in with it at your next push.`
      : `${start} Sign in at your next push with a login or key that may write.`;
  }
  const sends = `Git sends ${nameOf(first)}`;
  if (first.access === 'write') return `${sends}, which can write.`;
  if (first.access === null) return `${sends}, which could not be tested: ${first.doubt}.`;
  const start = `${sends}, which ${first.access === 'read' ? 'can only read' : 'is refused'}.`;
  if (!working) {
    if (first.access === 'read') return `${start} Ask for write access, or use a login that has it.`;
    return first.login.key === null
      ? `${start} Check the URL. If it is right: ${lower(first.removal)}, and sign in with a new token.`
      : `${start} Check the URL, and add the key to an account that may write there.`;
  }
  const works = `${start} ${capital(nameOf(working))} works`;
  if (working.isFallback && first.access === 'refused') return `${works}, and Git tries it next. ${first.removal}.`;
  if (working.isUnreachable)
    return `${works}, but Git asks for another user or URL. Correct the remote's URL or credential.username, or sign in with that login.`;
  const between = others
    .slice(0, others.indexOf(working))
    .filter(({ isUnreachable, login }) => !isUnreachable && login.key === null);
  return [`${works}.`, ...[first, ...between].map(({ removal }) => `${removal}.`)].join(' ');
}

function nameOf({ login: { user, secretUser, key, origin }, account }: Tried): string {
  if (key !== null) return `the key ${key}${account ? ` (account ${account})` : ''}`;
  return `${user && !secretUser ? `the login of ${user}` : 'the token'} in ${origin}`;
}

const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
const lower = (text: string): string => text.charAt(0).toLowerCase() + text.slice(1);
