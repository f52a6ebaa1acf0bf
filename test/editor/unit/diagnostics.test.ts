// A stand-in for the editor lets a document change at the worst moment. The real one runs in credentials.test.ts.
import assert from 'node:assert/strict';
import Module, { createRequire } from 'node:module';
import { test } from 'node:test';
import { until } from '../../core/monitor/harness';

test('a file that is reloaded while its first report is made is reported on again', async (t) => {
  const ignored = () => ({ dispose() {} });
  let onChange;
  const drawn = [];
  const vscode = {
    languages: {
      createDiagnosticCollection: () => ({ set: (uri) => drawn.push(uri) }),
      registerCodeActionsProvider: ignored,
    },
    workspace: {
      onDidOpenTextDocument: ignored,
      onDidCloseTextDocument: ignored,
      onDidChangeTextDocument: (listener) => (onChange = listener),
    },
  };
  const load = Module._load;
  t.mock.method(Module, '_load', (name, ...rest) => (name === 'vscode' ? vscode : load(name, ...rest)));
  const { createDiagnostics } = createRequire(__filename)('../../../src/editor/credentials/diagnostics');

  const document = { uri: 'authentication.conf' };
  const open = t.mock.fn(async () => {
    if (drawn.length === 0) onChange({ document });
    return [{ document, report: { problems: [] } }];
  });
  createDiagnostics({
    credentialFiles: { open, watchFor: ignored, onDidChange: ignored },
    stores: { onDidChange: ignored },
    messages: { failure: assert.ifError },
    own: (resource) => resource,
  });
  await until(() => drawn.length === 2);
  assert.equal(open.mock.callCount(), 2);
});
