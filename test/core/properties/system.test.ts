// Properties of the parsers of arguments, locations, and what the operating system prints.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseArguments, UsageError } from '../../../src/cli/shell/arguments';
import { parseProcess } from '../../../src/core/machine/linux/parse';
import { parseOsLocks } from '../../../src/core/machine/os-locks';
import { parseByPid, parseList, parseOpenFiles, splitCommand } from '../../../src/core/machine/ps/output';
import { formatUrl, parseLocation } from '../../../src/core/support/location';
import { withoutUrlPasswords, withoutUserInfo } from '../../../src/core/support/safe-text';
import { mutated, resultOrRefusal, textOf } from '../../support/arbitraries';
import { seeded } from '../../support/property';

const options = { json: {}, wait: { value: 'SECONDS' }, yes: { short: 'y' } };

test('operands after -- are kept as they are, and other words parse or are wrong usage that shows no password', () => {
  const words = fc.array(
    textOf(['-', '--', 'json', 'wait', 'y', '=', '1', '__proto__', 'ftp://a:s3cret@h'], { maxLength: 3 }),
  );
  const property = fc.property(words, (given) => {
    const args = parseArguments(['-y', 'here', '--wait=2', '--', ...given], options);
    assert.deepEqual(
      [args.operands, args.separatorAt, args.text('wait'), args.has('json')],
      [['here', ...given], 1, '2', false],
    );
    try {
      assert.ok(parseArguments(given, options).operands.every((operand) => given.includes(operand)));
    } catch (error) {
      assert.ok(error instanceof UsageError && !error.message.includes('s3cret'), error);
    }
  });
  fc.assert(property, seeded(150));
});

const part = textOf([...'a1 :@%,=?#[ë\n\\', '%41'], { minLength: 1 });

test('a location reads back from its URL, and a damaged URL is refused or settles at once', () => {
  const location = fc.record({
    scheme: fc.constantFrom('sftp', 'bzr+ssh', 'https'),
    readOnly: fc.boolean(),
    noSmart: fc.boolean(),
    user: fc.option(part, { nil: undefined }),
    host: fc.constantFrom('h.test', '::1', 'zoë.test'),
    port: fc.option(fc.integer({ min: 1, max: 65535 }), { nil: undefined }),
    path: fc.array(part, { maxLength: 3 }).map((names) => `/${names.join('/')}`),
  });
  const property = fc.property(location, mutated(location.map(formatUrl)), (written, damaged) => {
    assert.deepEqual(parseLocation(formatUrl(written)), { ...written, password: undefined, branch: undefined });
    const parsed = resultOrRefusal(() => parseLocation(String(damaged)));
    if (!parsed) return;
    assert.equal(formatUrl(parseLocation(formatUrl(parsed))), formatUrl(parsed));
    assert.doesNotMatch(formatUrl(parsed), /[\s\p{Cc}]|\/\.\.(\/|$)(?<!:\/\/\.\.\/?)/u);
  });
  fc.assert(property, seeded(150));
});

test('a password is dropped from a URL in any text, whatever it holds', () => {
  const property = fc.property(textOf([...'a :/[', '://']), textOf([...'a1:@/[', '://']), (before, tail) => {
    const url = `ftp://bo:s3cret${tail}s3cret@h.test/a`;
    assert.doesNotMatch(withoutUrlPasswords(before + url) + withoutUserInfo(before + url), /s3cret/);
    assert.equal(withoutUrlPasswords(`See ${url} or ${url}`), 'See ftp://bo@h.test/a or ftp://bo@h.test/a');
  });
  fc.assert(property, seeded(150));
});

const argument = textOf([...'a1)("ë\r\u2028', ') Z '], { minLength: 1 });
const processes = fc
  .uniqueArray(
    fc.record({
      pid: fc.nat(),
      startedMs: fc.nat().map((seconds) => seconds * 1000),
      zombie: fc.boolean(),
      commandLine: fc.array(argument).map((words) => ['git', ...words.join(' ').split(' '), 'end']),
    }),
    { selector: ({ pid }) => pid, maxLength: 3 },
  )
  .map((all) => all.map((each) => ({ ...each })));

test('/proc, ps and lsof give each process, whatever its name and arguments hold', () => {
  const property = fc.property(processes, argument, (all, name) => {
    const facts = ({ pid, startedMs, state }) => [pid, startedMs, state === 'ended'];
    const expected = (earlyMs) => all.map(({ pid, startedMs, zombie }) => [pid, startedMs - earlyMs, zombie]);
    const fromProc = all.map(({ pid, zombie, startedMs }) =>
      parseProcess(
        `${pid} (${name}) ${zombie ? 'Z' : 'S'} ${'0 '.repeat(18)}${startedMs / 10} 0\n`,
        'Uid:\t1\t1\t1\t7\n',
        0,
      ),
    );
    assert.deepEqual(fromProc.map(facts), expected(0));
    assert.ok(fromProc.every((each) => each.name === name && each.ownerId === 7));

    const printed = (format) => all.map((each) => format(each, each.commandLine.join(' '))).join('');
    const lstart = (time) =>
      new Date(time).toUTCString().replace(/(\w+), (\d+) (\w+) (\d+) (\S+) GMT/, '$1 $3 $2 $5 $4');
    const list = printed(
      ({ pid, zombie, startedMs }) => `  ${pid} 1 1 501 ${zombie ? 'Z+' : 'Ss'}  ${lstart(startedMs)}  ${name}\n`,
    );
    assert.deepEqual(parseList(list).map(facts), expected(1000));
    assert.equal(parseList(`${list}nonsense\n`), undefined);
    assert.deepEqual(
      [...parseByPid(printed(({ pid }, command) => ` ${pid} /An App.app/${command}\n`)).values()].map((command) =>
        splitCommand(command, 'git'),
      ),
      all.map(({ commandLine: [, ...words] }) => ['/An App.app/git', ...words]),
    );

    const escaped = [...Buffer.from(name)].map((byte) =>
      byte < 32 || byte > 126 ? `\\x${byte.toString(16).padStart(2, '0')}` : String.fromCharCode(byte),
    );
    const open = parseOpenFiles(
      printed(({ pid }) => `p${pid}\nfcwd\nD0x10\ni7\nn/${escaped.join('')}\n`),
      () => true,
    );
    assert.deepEqual(
      [...open].map(([pid, { directory }]) => [pid, directory]),
      all.map(({ pid }) => [pid, { path: `/${name}`, id: '16:7' }]),
    );
  });
  fc.assert(property, seeded(200));
});

test("/proc/locks gives fcntl's holders, and neither waiters nor flock's", () => {
  const kinds = fc.constantFrom('POSIX ', 'OFDLCK', 'FLOCK ', '-> POSIX ');
  const lock = fc.tuple(kinds, fc.boolean(), fc.integer({ min: -1 }), fc.nat(255), fc.nat(255), fc.nat());
  const property = fc.property(fc.array(lock), (locks) => {
    const lines = locks.map(
      ([kind, exclusive, pid, major, minor, inode], index) =>
        `${index}: ${kind} ADVISORY  ${exclusive ? 'WRITE' : 'READ '} ${pid} ${major.toString(16)}:${minor.toString(16)}:${inode} 0 EOF\n`,
    );
    const expected = locks
      .filter(([kind]) => /^[PO]/.test(kind))
      .map(([, exclusive, pid, major, minor, inode]) => ({
        fileId: `${major * 256 + minor}:${inode}`,
        inode: `${inode}`,
        pid,
        exclusive,
      }));
    assert.deepEqual(parseOsLocks(lines.join('')), expected);
  });
  fc.assert(property, seeded());
});
