import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { currentPath, needsCurrentTools } from '../../support/conda-tools';
import { cloneWith, startLoginServer } from '../../support/git-logins';
import { needs } from '../../support/programs';
import { seeded } from '../../support/property';

const one = fc.constantFrom;
const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(''), weight: 3 }, { arbitrary, weight: 1 });
const scope = one(
  '',
  '',
  '',
  'http://HOST',
  'http://HOST/team',
  'http://HOST/team/game',
  'http://HOST/team/game.git',
  'http://cy@HOST',
  'https://HOST',
);
const section = (name, lines) =>
  fc.tuple(scope, lines).map(([url, line]) => `[${name}${url && ` "${url}"`}]\n${line}\n`);
const script = (...lines) => `helper = "!f() { ${lines.map((line) => `echo ${line};`).join(' ')} }; f"`;
const helper = section(
  'credential',
  one(
    'helper = store',
    'helper = store --file ~/a',
    'helper = store --file ~/b',
    script('username=eve', 'password=SECRET'),
    script('username=cy'),
    script('password=SECRET'),
    'helper = absent',
    'helper =',
  ),
);
const setting = fc.oneof(
  { arbitrary: helper, weight: 6 },
  {
    arbitrary: section(
      'credential',
      one('username = cy', 'username = ada', 'useHttpPath = true', 'useHttpPath = false', script('quit=1')),
    ),
    weight: 3,
  },
  section('http', one('extraHeader = Authorization: Bearer SECRET', 'extraHeader =', 'extraHeader = X-Job: 1')),
  one(
    '[url "http://rule:SECRET@HOST/"]\ninsteadOf = http://HOST/\n',
    '[url "http://cy@HOST/team/"]\npushInsteadOf = http://HOST/team/\n',
    '[remote "origin"]\npushurl = http://ada@HOST/team/game\n',
    '[remote]\npushDefault = fork\n',
    '[branch "main"]\npushRemote = origin\n',
    '[branch "main"]\nremote = fork\n',
  ),
);
const text = (line, maxLength, minLength = 0) =>
  fc.array(line, { minLength, maxLength }).map((lines) => lines.join(''));
const stored = fc
  .tuple(one('ada', 'cy'), one('', '', '/team/game.git', '/team/game'))
  .map(([user, path]) => `http://${user}:SECRET@HOST${path}\n`);
const netrcEntry = fc
  .tuple(
    one(
      'machine 127.0.0.1',
      'machine 127.0.0.1',
      'machine HOST',
      'machine other.test',
      'default',
      '# machine 127.0.0.1',
    ),
    one(
      ' login ada password SECRET',
      ' login cy password "SECRET x"',
      ' password SECRET',
      ' login cy',
      '\n password SECRET\n login ada',
    ),
  )
  .map((parts) => `${parts.join('')}\n`);
const setUps = fc.record({
  login: rarely(one('ada@', 'cy@', 'ada:SECRET%2F@')),
  global: text(setting, 3),
  included: text(setting, 2),
  condition: one('~/job/', '~/play/'),
  local: text(setting, 3),
  variable: rarely(one('credential.helper=store --file ~/b', 'credential.username=cy')),
  stores: fc.array(text(stored, 3, 1), { minLength: 3, maxLength: 3 }),
  netrc: rarely(text(netrcEntry, 3, 1)),
});

for (const [name, PATH, guard] of [
  ["the system's Git", process.env.PATH, needs('git')],
  ['a current Git', currentPath, needsCurrentTools()],
]) {
  test(`the answer is the first login that a push sends, with ${name}`, guard, async () => {
    const { host, sent } = await startLoginServer();
    const sources = new Set();
    const property = fc.asyncProperty(setUps, async (setUp) => {
      let secrets = 0;
      const fill = (template) => template.replaceAll('HOST', host).replaceAll('SECRET', () => `secret${++secrets}`);
      const [key, value] = setUp.variable.split('=');
      const clone = cloneWith({
        local: fill(
          `[remote "origin"]\nurl = http://${setUp.login}HOST/team/game.git\n[remote "fork"]\nurl = http://cy@HOST/cy/game.git\n${setUp.local}`,
        ),
        files: {
          '.gitconfig': fill(
            `${setUp.global}[includeIf "gitdir:${setUp.condition}"]\npath = work.inc\n[credential]\nhelper = store\n`,
          ),
          'work.inc': fill(setUp.included),
          '.netrc': fill(setUp.netrc),
          ...Object.fromEntries(['.git-credentials', 'a', 'b'].map((file, index) => [file, fill(setUp.stores[index])])),
        },
        variables: { PATH, ...(key && { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: key, GIT_CONFIG_VALUE_0: value }) },
      });
      sent.length = 0;
      const answer = await clone.explain('.');
      assert.deepEqual(sent, []);
      assert.doesNotMatch(
        JSON.stringify(answer, (field, each) => (field === 'password' ? null : each)),
        /secret\d/,
      );
      await clone.push();
      assert.equal(answer.password === null ? undefined : `${answer.user ?? ''}:${answer.password}`, sent[0]);
      sources.add(answer.source);
    });
    await fc.assert(property, { ...seeded(16), endOnFailure: true });
    assert.ok(sources.size >= 3, `Only ${[...sources]} gave a login.`);
  });
}
