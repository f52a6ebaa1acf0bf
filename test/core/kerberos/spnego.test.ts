import assert from 'node:assert/strict';
import { test } from 'node:test';
import { GssError } from '../../../src/core/kerberos/library';
import { kerberosAnswer } from '../../../src/core/kerberos/spnego';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const answer = (state) => hex(`a11a 3018 a003 0a01${state} a10b 06092a864886f712010202 a204 0402 beef`);

test('takes the Kerberos token from a completed answer', () => {
  assert.deepEqual(kerberosAnswer(answer('00')), hex('beef'));
});

test('refuses an answer that is unfinished, rejected, cut short or has no token', () => {
  const whole = answer('00');
  const cut = [...whole.keys()].map((length) => whole.subarray(0, length));
  const others = [hex('a107 3005 a003 0a0100'), hex('a1ff ffff'), Buffer.from('NTLMSSP\0')];
  for (const bad of [answer('01'), answer('02'), ...cut, ...others]) assert.throws(() => kerberosAnswer(bad), GssError);
});
