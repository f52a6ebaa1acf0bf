/** The stored form of the person's consent. This module is pure, and imports nothing of the editor. */

export const ALLOWED_HOSTS_KEY = 'allowedHosts';

interface StoredHosts {
  readonly version: 1;
  readonly hosts: readonly string[];
}

/** What is damaged, or in a later version's form, allows nothing: the person is asked again. */
export function readAllowedHosts(stored: unknown): string[] {
  const { version, hosts } = (stored ?? {}) as Partial<Record<keyof StoredHosts, unknown>>;
  if (version !== 1 || !Array.isArray(hosts)) return [];
  return hosts.filter((host): host is string => typeof host === 'string' && host !== '');
}

export function storeAllowedHosts(hosts: readonly string[]): StoredHosts {
  return { version: 1, hosts: [...new Set(hosts)].sort() };
}
