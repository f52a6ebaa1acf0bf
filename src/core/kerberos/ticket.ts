import { readFile, stat } from 'node:fs/promises';
import { delimiter } from 'node:path';
import type { Environment } from '../machine/environment';
import { succeeds } from '../support/errors';

/** FTP needs this, and HTTP does not. */
export const canSignMessages = process.platform !== 'win32';

/** A guess that loads nothing native. It says no only where the ticket cache is a file, and there is none. */
export async function mayHaveTicket(environment: Environment): Promise<boolean> {
  if (process.platform === 'win32') return true;
  if (!environment.KRB5CCNAME && (process.platform !== 'linux' || (await mayNameAnotherCache(environment))))
    return true;
  const cache = environment.KRB5CCNAME || `/tmp/krb5cc_${process.getuid?.()}`;
  const [, type = 'FILE', path = ''] = /^(?:([A-Z]+):)?(.*)$/s.exec(cache) ?? [];
  return type !== 'FILE' || (await succeeds(stat(path)));
}

async function mayNameAnotherCache({ KRB5_CONFIG = '/etc/krb5.conf' }: Environment): Promise<boolean> {
  const texts = await Promise.all(KRB5_CONFIG.split(delimiter).map((path) => readFile(path, 'utf8').catch(() => '')));
  return /^[ \t]*(default_ccache_name|include)/m.test(texts.join('\n'));
}
