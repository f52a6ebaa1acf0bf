import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withSystemCase } from '../../../src/core/machine/environment';

test("only Windows ignores the case of a variable's name", () => {
  const given = { Path: 'C:\\bin', PROGRAMDATA: 'D:\\data' };
  const windows = withSystemCase(given, 'win32');
  assert.deepEqual([windows.PATH, windows.ProgramData, windows.HOME], ['C:\\bin', 'D:\\data', undefined]);
  assert.deepEqual({ ...windows }, given);
  assert.equal(withSystemCase(given, 'linux').PATH, undefined);
});
