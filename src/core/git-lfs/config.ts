/** Git's configuration as `git config --list` gives it: sections and names in lower case, in the order read. */
export interface Setting {
  readonly key: string;
  readonly value: string;
  /** `lfsconfig` came with the repository's files. `repository` is in its `.git`. */
  readonly source: 'lfsconfig' | 'repository' | 'person';
}

export type Config = readonly Setting[];

/** All that a `.lfsconfig` may say. */
const URL_KEY = /^(lfs\.(push)?url|remote\..+\.lfsurl|lfs\.gitprotocol)$/s;

export function settingOf(config: Config, key: string): Setting | undefined {
  return config.findLast((setting) => setting.key === key);
}

export function valueOf(config: Config, key: string): string | undefined {
  return settingOf(config, key)?.value;
}

export function isTrue(value: string): boolean {
  return /^(true|yes|on|1|t)$/i.test(value);
}

/** The middle of a key such as `remote.origin.url`. */
export function subsectionOf(key: string): string {
  return key.slice(key.indexOf('.') + 1, key.lastIndexOf('.'));
}

/** The output of `--null`. */
export function parseSettings(output: string, source: Setting['source']): Setting[] {
  return output.split('\0').flatMap((entry) => (entry ? [parseSetting(entry, source)] : []));
}

/** The output of `--null --show-scope`. */
export function parseScopedSettings(output: string): Setting[] {
  return [...output.matchAll(/([^\0]*)\0([^\0]*)\0/g)].map(([, scope = '', entry = '']) =>
    parseSetting(entry, /^(system|global|command|unknown)$/.test(scope) ? 'person' : 'repository'),
  );
}

export function parseLfsConfig(output: string): Setting[] {
  return parseSettings(output, 'lfsconfig').filter(({ key }) => URL_KEY.test(key));
}

function parseSetting(entry: string, source: Setting['source']): Setting {
  const end = entry.indexOf('\n');
  return end < 0
    ? { key: entry, value: 'true', source }
    : { key: entry.slice(0, end), value: entry.slice(end + 1), source };
}
