/* global require, exports */
/* eslint-disable @typescript-eslint/no-require-imports -- The editor loads this file as it is. */
// Registers a store, and on request writes down all that Lockkeeper gave it and every diagnostic in the window.
const { writeFileSync } = require('node:fs');
const { inspect } = require('node:util');
const vscode = require('vscode');

exports.activate = () => {
  const api = vscode.extensions.getExtension('lockkeeper.lockkeeper').exports;
  const given = [];
  const registration = api.registerCredentialStore({
    name: 'sample',
    decode(query, encoded, ...rest) {
      given.push(this, query, encoded, rest);
      return `MARKER-decoded-${encoded}`;
    },
    lookUp(query, ...rest) {
      given.push(this, query, rest);
      if (query.host === 'failing.example.test') throw new Error('MARKER-in-error');
      return query.host === 'plugin.example.test' ? { user: 'pat', password: 'MARKER-plugin' } : undefined;
    },
  });

  const refusals = ['plain', 'base64', 'netrc', 'SecretStorage', 'sample'].map((name) => {
    try {
      api.registerCredentialStore({ name, decode: (_query, encoded) => void given.push(encoded) });
      return `${name} was taken over`;
    } catch (error) {
      given.push(error);
      return error.code;
    }
  });

  vscode.commands.registerCommand('sample.unregister', () => registration.dispose());
  vscode.commands.registerCommand('sample.report', () => {
    const reachable = inspect([api, registration, given], { depth: null, showHidden: true, maxArrayLength: null });
    const diagnostics = vscode.languages
      .getDiagnostics()
      .flatMap(([uri, all]) =>
        all.map(({ range, code, message }) => ({ path: uri.fsPath, line: range.start.line + 1, code, message })),
      );
    writeFileSync(`${process.env.HOME}/report.json`, JSON.stringify({ refusals, reachable, diagnostics }));
  });
};
