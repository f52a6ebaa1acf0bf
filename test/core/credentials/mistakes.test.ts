import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseLocation, queryFor } from '../../../src/core';
import { CredentialResolver } from '../../../src/core/credentials/resolver';
import { homeWith } from '../../support/credentials';

async function outcome(files, url = 'https://h.test:8443/p') {
  const resolver = new CredentialResolver(homeWith(files).env);
  const { user } = await resolver.resolve(queryFor(parseLocation(url)));
  return [user, ...(await resolver.reports()).flatMap(({ problems }) => problems.map(({ code }) => code))];
}

for (const [expected, samples] of [
  [
    [null, 'misspelt-key'],
    ['Host=x', 'hostname=x', 'hots=x', 'url=x', 'rechner=x', 'realm=r host=x'],
  ],
  [[null, 'misspelt-key'], ['Port=1', 'protocol=ftp', 'shceme=ftp', 'prefix=/q'].map((line) => `host=h.test\n${line}`)],
  [
    ['ada', 'unknown-key'],
    ['comment=x', 'host=h.test\ncolour=red'],
  ],
  [
    [null, 'scheme'],
    ['scheme=HTTPS', 'scheme=', 'scheme=https://'],
  ],
  [
    [null, 'never-matches'],
    ['host=https://h.test', 'host=h.test:8443', 'host=*.test', 'host=', 'path=p', 'port=70000'],
  ],
] as const) {
  for (const lines of samples) {
    test(`authentication.conf with ${JSON.stringify(lines)}`, async () =>
      assert.deepEqual(await outcome({ auth: `[a]\n${lines}\nuser=ada\npassword=pw\n` }), expected));
  }
}

for (const [start, url, expected] of [
  ['machine h.test:8443', undefined, ['ada']],
  ['machine h.test:443', 'https://h.test/', ['ada']],
  ['machine [::1]:8443', 'https://[::1]:8443/', ['ada']],
  ['machine h.test:1', undefined, [null]],
  ['machine h.test\nprotocol https port 8443', undefined, ['ada']],
  ['machine https://h.test', undefined, [null, 'never-matches']],
  ['machine *.test', undefined, [null, 'never-matches']],
  ['machine h.test', 'sftp://h.test/', [null]],
  ['default', 'bzr+ssh://h.test/', [null]],
] as const) {
  test(`netrc with ${JSON.stringify(start)} for ${url ?? 'https'}`, async () =>
    assert.deepEqual(await outcome({ netrc: `${start} login ada password pw\n` }, url), expected));
}
