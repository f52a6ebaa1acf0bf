/** The refs that the last fetch meant to write. FETCH_HEAD lists them even where the writing failed. */
import { configValues } from '../layout/config';

/** Git leaves the login, a final slash and `.git` out of FETCH_HEAD. */
function bare(url: string): string {
  return url
    .replace(/^([a-z+]+:\/\/)?[^/@]*@/i, '$1')
    .replace(/\/$/, '')
    .replace(/\.git$/, '');
}

function destination(refspec: string, source: string): string | undefined {
  const [from = '', to] = refspec.replace(/^\+/, '').split(':');
  const [before = '', after] = from.split('*');
  if (after === undefined) return from === source ? to : undefined;
  if (!source.startsWith(before) || !source.endsWith(after)) return undefined;
  return to?.replace('*', () => source.slice(before.length, source.length - after.length));
}

export function fetchedRefs(fetchHead: string, config: string): string[] {
  const remotes = config
    .split(/^(?=[ \t]*\[)/m)
    .map((section) => ({
      urls: configValues('remote', 'url', section).map(bare),
      refspecs: configValues('remote', 'fetch', section),
    }))
    .filter(({ urls }) => urls.length > 0);
  const names: string[] = [];
  for (const [, branch, url = ''] of fetchHead.matchAll(/^\w+\t[\w-]*\tbranch '(\S+)' of (.+)$/gm)) {
    for (const { urls, refspecs } of remotes) {
      if (!urls.includes(url) || refspecs.includes(`^refs/heads/${branch}`)) continue;
      names.push(...refspecs.flatMap((refspec) => destination(refspec, `refs/heads/${branch}`) ?? []));
    }
  }
  return names;
}
