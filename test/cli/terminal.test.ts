import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { root } from '../../scripts/lib/project.mjs';
import { startNodeOnTerminal } from '../support/cli';
import { needs } from '../support/programs';
import { scratchFolder } from '../support/scratch';

function prompting(body: string) {
  const script = `const prompter = require('./src/cli/terminal.ts').terminalPrompter(); (async () => { ${body} })();`;
  return startNodeOnTerminal(['--import', 'tsx', '-e', script], {
    env: { PATH: process.env.PATH, HOME: scratchFolder() },
    folder: root,
  });
}

describe('terminal prompts', needs('python3'), () => {
  test('a secret can be edited but is not echoed, and questions take turns', async () => {
    const terminal = prompting(`
      const asked = [prompter.ask({ message: 'Password:', secret: true }), prompter.ask({ message: 'User:', secret: false })];
      console.log(Buffer.from((await Promise.all(asked)).join('|')).toString('hex'));`);
    await terminal.waitFor(/Password: /);
    terminal.type('hunter2 ëx\x7f\r');
    await terminal.waitFor(/User: /);
    terminal.type('bo\r');
    assert.equal(
      (await terminal.result).stdout,
      `Password: \r\nUser: bo\r\n${Buffer.from('hunter2 ë|bo').toString('hex')}\r\n`,
    );
  });

  test('cancellation gives no answer, and Ctrl-C at a secret ends the program', async () => {
    const terminal = prompting(`
      console.log(String(await prompter.ask({ message: 'First:', secret: true }, AbortSignal.timeout(50))));
      await prompter.ask({ message: 'Second:', secret: true });`);
    await terminal.waitFor(/undefined\s+Second: /);
    terminal.type('half\x03');
    assert.equal((await terminal.result).status, 130);
  });
});
