import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CredentialResolver } from '../../../src/core/credentials/resolver';
import { scratchFolder } from '../../support/scratch';

const samples = {
  authenticationConf:
    '# Zoë\n[other]\nhost = x.test\nuser = bo\n\n[work]\nhost = h.example.test\nuser = zoë\npassword = "sésame€#1"\n',
  netrc:
    '# Zoë\nmacdef init\ncd /pub\n\nmachine x.test login bo\nmachine h.example.test\nlogin zoë\npassword "sésame€#1"\n',
};

const variants = {
  'a clean file': (text) => text,
  'a byte-order mark': (text) => `\uFEFF${text}`,
  'UTF-16': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16, big-endian': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'Windows-1252': (text) => Buffer.from(text.replace('€', '\x80'), 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  tabs: (text) => text.replaceAll(' ', '\t'),
  'stray spaces': (text) => text.replaceAll(' ', '   ').replaceAll('\n', ' \t\n  '),
  'no-break spaces': (text) => text.replaceAll(' ', '\u00a0'),
  'no final line break': (text) => text.trimEnd(),
};

for (const [setting, sample] of Object.entries(samples)) {
  test(`${setting}: UTF-16 with no mark is named as the cause`, async () => {
    const home = scratchFolder();
    writeFileSync(join(home, 'file'), Buffer.from(sample, 'utf16le'), { mode: 0o600 });
    const resolver = new CredentialResolver({ HOME: home }, () => ({ [setting]: join(home, 'file') }));
    const { warnings } = await resolver.resolve({ scheme: 'https', host: 'h.example.test' });
    assert.match(warnings.join(), /UTF-16 without its mark. Save it as UTF-8/);
  });

  for (const [name, save] of Object.entries(variants)) {
    test(`${setting}: ${name}`, async () => {
      const home = scratchFolder();
      writeFileSync(join(home, 'file'), save(sample), { mode: 0o600 });
      const resolver = new CredentialResolver({ HOME: home }, () => ({ [setting]: join(home, 'file') }));
      const { user, password, warnings } = await resolver.resolve({ scheme: 'https', host: 'h.example.test' });
      assert.deepEqual({ user, password, warnings }, { user: 'zoë', password: 'sésame€#1', warnings: [] });
    });
  }
}
