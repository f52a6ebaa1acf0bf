// Properties of the parsers of files that people and their tools save.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatLockInfo, parseLockInfo } from '../../../src/core/bazaar/lock-info';
import { reportAuthFile } from '../../../src/core/credentials/authentication-report';
import { parseNetrc } from '../../../src/core/credentials/netrc';
import { base64Store } from '../../../src/core/credentials/plain-stores';
import { SavedStore } from '../../../src/core/credentials/saved-store';
import { configValues } from '../../../src/core/git/layout/config';
import { gitDirectoryOf } from '../../../src/core/git/layout/git-directory';
import { recordedHolder } from '../../../src/core/git/read-lock';
import { readRecord } from '../../../src/core/mercurial/holder';
import { findSource } from '../../../src/core/mercurial/share';
import { parseConfigFile } from '../../../src/core/support/config-file';
import { decodeText } from '../../../src/core/support/decode-text';
import { LockkeeperError } from '../../../src/core/support/errors';
import { parseLocation } from '../../../src/core/support/location';
import { LocalBackend } from '../../../src/core/transport/local';
import { readHostConfig } from '../../../src/core/transport/ssh/config';
import { judgeKey, parseKnownHosts } from '../../../src/core/transport/ssh/known-hosts';
import { matchesPattern } from '../../../src/core/transport/ssh/patterns';
import { Transport } from '../../../src/core/transport/transport';
import { mutated, textOf } from '../../support/arbitraries';
import { needs } from '../../support/programs';
import { seeded } from '../../support/property';
import { scratchFolder, writeFiles } from '../../support/scratch';

const syntax = [...'ab0 \t#:,=\'"\\[]{}&*!|>-~%ë', 'null', '😀'];
const onDisk = (path) => Transport.over(new LocalBackend('', true), parseLocation(path));
const encodings = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\uFEFF${text}`),
  (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
];
/** Saves a text as some editor would. */
const editor = fc.tuple(fc.constantFrom(...encodings), fc.constantFrom('\n', '\r\n', '\r')).map(
  ([encode, ending]) =>
    (text) =>
      encode(text.replaceAll('\n', ending)),
);

test('text reads the same from every editor, and any bytes give text with plain line endings', () => {
  const property = fc.property(textOf([...syntax, '\n']), editor, fc.uint8Array(), (text, save, bytes) => {
    assert.equal(decodeText(save(text)), text);
    assert.doesNotMatch(decodeText(Buffer.from(bytes)), /\r|^\uFEFF/);
  });
  fc.assert(property, seeded(150));
});

const name = textOf([...syntax, '\n', '\x1b', '\u2028'], { minLength: 1 });
const info = fc.record({ host: name, user: name, nonce: fc.constant('k1'), pid: fc.nat(), seconds: fc.nat() });

test("a lock's info reads back as it was written", () => {
  const property = fc.property(info, editor, (written, save) => {
    const { user, host, pid, nonce, seconds } = written;
    const holder = { user, host, pid, since: new Date(seconds * 1000).toISOString() };
    assert.deepEqual(parseLockInfo(save(String(formatLockInfo(written)))), { nonce, holder });
  });
  fc.assert(property, seeded(150));
});

test('a damaged info is corrupt, or has fields of the right types', () => {
  const yaml = "user: &a 'Bo'\nhostname: *a\npid: 7\nstart_time:\n  secs_since_epoch: 12\nnonce: !!binary |\n  azE=\n";
  const property = fc.property(mutated(fc.oneof(info.map(formatLockInfo), fc.constant(yaml))), (bytes) => {
    const { nonce = null, holder: { user = null, host = null, pid = null, since = null } = {} } =
      parseLockInfo(bytes) ?? {};
    for (const text of [nonce, user, host]) assert.ok(text === null || (typeof text === 'string' && text !== ''));
    assert.ok(pid === null || (Number.isSafeInteger(pid) && pid >= 0));
    assert.ok(since === null || Date.parse(since) >= 0);
  });
  fc.assert(property, seeded(150));
});

test("Breezy's configuration keeps a quoted value whole, whatever the section before it holds", () => {
  const junk = textOf([...syntax, '\n']).filter((text) => !/"""|'''/.test(text));
  const value = textOf(syntax.filter((piece) => piece !== '"'));
  const property = fc.property(junk, value, (before, written) => {
    const { sections } = parseConfigFile(`[first]\n${before}\n[last]\nkey = "${written}" # note\n`);
    assert.deepEqual([sections.at(-1).broken, sections.at(-1).entries.get('key').value], [false, written]);
  });
  fc.assert(property, seeded(150));
});

test('the problems of a damaged authentication.conf or netrc name a line of it, and never its password', () => {
  const auth = '[one]\nscheme=https\nhost=h.test\nport=8443\nuser=ada\npassword="""s3cret"""\n[two]\nuser=bo\n';
  const netrc = 'machine h.test login ada password "s3cret"\nmacdef init\ncd /\n\ndefault login bo password s3cret\n';
  const property = fc.property(mutated(fc.constant(auth)), mutated(fc.constant(netrc)), (...files) => {
    const [text, netrcText] = files.map(decodeText);
    const reports = [
      [text, reportAuthFile({ path: 'file', exists: true, text }, ['plain']).problems],
      [netrcText, parseNetrc(netrcText).errors],
    ];
    for (const [source, problems] of reports) {
      assert.doesNotMatch(JSON.stringify(problems), /s3cret/);
      assert.ok(problems.every(({ line }) => line >= 1 && line <= source.split('\n').length));
    }
  });
  fc.assert(property, seeded(150));
});

test('a password comes back from base64 and from SecretStorage, and a damaged entry gives text or a warning', async () => {
  const key = fc.record({ scheme: fc.constant('ftp'), host: fc.constant('h.test'), port: fc.nat(20), user: name });
  const damage = mutated(fc.constant('{"version":1,"password":"x"}'));
  const property = fc.asyncProperty(key, name, damage, async (saved, password, damaged) => {
    assert.equal(base64Store.decode(saved, Buffer.from(password).toString('base64'), assert.fail), password);
    const values = new Map();
    const vault = {
      get: async (at) => values.get(at),
      store: async (at, text) => values.set(at, text),
      onDidChange() {},
    };
    await new SavedStore(vault, assert.fail).save({ ...saved }, password);
    const store = new SavedStore(vault, assert.fail);
    assert.deepEqual(await store.list(), [{ ...saved }]);
    assert.deepEqual(await store.lookUp(saved, assert.fail), { user: saved.user, password });
    for (const at of values.keys()) values.set(at, String(damaged));
    const warnings = [];
    const found = await store.lookUp(saved, (warning) => warnings.push(warning));
    assert.ok(found ? typeof found.password === 'string' : warnings.length === 1);
    assert.deepEqual(await store.list(), []);
  });
  await fc.assert(property, seeded());
});

test("Git's configuration reads as Git reads it", needs('git'), () => {
  const bare = [..."ab '=[]{}ë", 'true', '\\\\', '\\"', '\\n', '\\t', '\\\n'];
  const part = fc.oneof(
    textOf(bare, { maxLength: 4 }),
    textOf([...bare, '#', ';'], { maxLength: 4 }).map((text) => `"${text}"`),
  );
  const entry = fc
    .tuple(
      fc.constantFrom('', '[submodule "a.b]"]\n', '[SubModule "\\""] ', '[other]\n', '# [core]\n'),
      fc.constantFrom('\tpath = ', 'Path=', 'url = ', '; path = '),
      fc.array(part, { maxLength: 3 }),
      fc.constantFrom('', ' # "note', ';x\\'),
    )
    .filter(([, key, parts]) => !key.startsWith(';') || !parts.join().includes('\n'))
    .map(([header, key, parts, comment]) => `${header}${key}${parts.join('')}${comment}\n`);
  const property = fc.property(fc.array(entry, { minLength: 10, maxLength: 40 }), (entries) => {
    const input = `[submodule "x"]\n${entries.join('')}`;
    const listed = execFileSync('git', ['config', '--file', '-', '--null', '--list'], { input, encoding: 'utf8' });
    const expected = listed.split('\0').flatMap((line) => /^submodule\.[^\n]*\.path\n(.+)$/s.exec(line)?.[1] ?? []);
    assert.deepEqual(configValues('submodule', 'path', input), expected);
  });
  fc.assert(property, seeded(20));
});

test('a .git file and a sharedpath lead to their target from every editor, and damaged ones to an error', async () => {
  const folder = writeFiles(scratchFolder(), { 'zoë/HEAD': '', 'zoë/objects/': '', 'zoë/refs/': '', 'work/.hg/': '' });
  const work = onDisk(join(folder, 'work'));
  const pointers = [
    ['work/.git', 'gitdir: ../zoë', async () => (await gitDirectoryOf(work)).own.path],
    ['work/.hg/sharedpath', '../../zoë/.hg', async () => (await findSource(work)).location.path],
  ];
  const cases = fc
    .constantFrom(...pointers)
    .chain((each) => fc.tuple(fc.constant(each), mutated(fc.constant(each[1]))));
  const property = fc.asyncProperty(cases, editor, textOf(' \n'), async ([[path, text, read], damaged], save, tail) => {
    writeFiles(folder, { [path]: save(text + tail) });
    assert.equal(await read(), join(folder, 'zoë'));
    writeFiles(folder, { [path]: damaged });
    const outcome = await read().catch((error) => error);
    assert.ok(outcome instanceof LockkeeperError || outcome.startsWith('/'), outcome);
  });
  await fc.assert(property, seeded());
});

test("gc.pid and Mercurial's lock give their host and pid, and damaged ones both or neither", async () => {
  const target = onDisk('/');
  const readers = [
    [(host, pid) => `${pid} ${host}\n`, (content) => recordedHolder(target, { stat: {}, content })],
    [
      (host, pid) => `${host}/effffffc:${pid}`,
      async (content) => (await readRecord(target, { stat: {}, content })).holder,
    ],
  ];
  const host = textOf('ab1.-ë', { minLength: 1 });
  const damage = mutated(fc.constantFrom('4242 box', 'box/ef:4242'));
  const property = fc.asyncProperty(host, fc.nat(), damage, async (host, pid, damaged) => {
    for (const [write, read] of readers) {
      assert.deepEqual(await read(write(host, pid)), { user: null, host, pid, since: null });
      const holder = await read(decodeText(damaged));
      assert.equal(holder.host !== null, Number.isSafeInteger(holder.pid));
    }
  });
  await fc.assert(property, seeded(200));
});

test("ssh's wildcards match as their regular expression does", () => {
  const property = fc.property(textOf('aB.*?', { maxLength: 6 }), textOf('Ab.*', { maxLength: 6 }), (pattern, text) => {
    const model = pattern.replaceAll('.', '\\.').replaceAll('?', '.').replaceAll('*', '.*');
    assert.equal(matchesPattern(pattern, text), new RegExp(`^${model}$`, 'i').test(text));
  });
  fc.assert(property, seeded(500));
});

test('known_hosts vouches for a key only if a plain line has it for the host, and none revokes it', () => {
  const hosts = {
    'h.test': true,
    'x,H.TEST': true,
    '*.test': true,
    '*,!h.*': false,
    'hh.test': false,
    '#h.test': false,
  };
  const line = fc.tuple(
    fc.constantFrom('', '', '', ' ', '@revoked ', '@cert-authority '),
    fc.constantFrom(...Object.keys(hosts)),
    fc.constantFrom('b3Vycw==', 'b3RoZXI='),
  );
  const property = fc.property(fc.array(line, { maxLength: 5 }), (lines) => {
    const text = lines.map(([marker, names, key]) => `${marker}${names}\tssh-ed25519 ${key} a note\n`).join('');
    const plain = lines.filter(([marker, names]) => marker.trim() === '' && hosts[names]).map(([, , key]) => atob(key));
    const isRevoked = lines.some(
      ([marker, names, key]) => marker === '@revoked ' && names[0] !== '#' && atob(key) === 'ours',
    );
    const expected = isRevoked
      ? 'revoked'
      : plain.includes('ours')
        ? 'known'
        : plain.length > 0
          ? 'changed'
          : 'unknown';
    assert.equal(judgeKey(parseKnownHosts(text, 'file', 'h.test'), Buffer.from('ours')).state, expected);
  });
  fc.assert(property, seeded(150));
});

test('the first block of an ssh config that applies wins, and a damaged config never throws', async () => {
  const path = join(scratchFolder(), 'config');
  const read = (content) => (writeFileSync(path, content), readHostConfig([{ path, base: path }], 'vcs', path));
  const heads = {
    'Host vcs': true,
    'host x "v?s"': true,
    'Host=* !vcs': false,
    'Match all': true,
    'Match !host v*': false,
  };
  const blocks = fc.array(fc.constantFrom(...Object.keys(heads)), { minLength: 1, maxLength: 4 });
  const format = (each) => each.map((head, index) => `${head}\n  Port ${index} # note\n`).join('');
  const property = fc.asyncProperty(blocks, editor, mutated(blocks.map(format)), async (written, save, damaged) => {
    const { values, problems } = await read(save(format(written)));
    assert.deepEqual([Number(values.get('port') ?? -1), problems], [written.findIndex((head) => heads[head]), []]);
    const words = [...(await read(damaged)).values.values()].flat();
    assert.ok(words.every((word) => typeof word === 'string'));
  });
  await fc.assert(property, seeded());
});
