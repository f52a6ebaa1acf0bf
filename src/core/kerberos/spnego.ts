/** SPNEGO (RFC 4178) that offers Kerberos and nothing else, so there is nothing to negotiate down to. */
import { GssError } from './library';

const [OCTETS, SEQUENCE, INITIAL_TOKEN] = [0x04, 0x30, 0x60];
const field = (index: number): number => 0xa0 + index;
const SPNEGO = Buffer.from('06062b0601050502', 'hex');
const KERBEROS = Buffer.from('06092a864886f712010202', 'hex');
const COMPLETED = Buffer.from('0a0100', 'hex');

function encode(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const digits: number[] = [];
  for (let rest = content.length; rest > 0; rest >>= 8) digits.unshift(rest & 0xff);
  const length = content.length < 0x80 ? [content.length] : [0x80 + digits.length, ...digits];
  return Buffer.concat([Buffer.from([tag, ...length]), content]);
}

/** The content of the first element with this tag, in a run of DER elements. */
function find(tag: number, bytes: Buffer = Buffer.alloc(0)): Buffer | undefined {
  for (let at = 0; at + 2 <= bytes.length;) {
    const first = bytes.readUInt8(at + 1);
    const start = at + 2 + (first < 0x80 ? 0 : first - 0x80);
    const length = first < 0x80 ? first : bytes.subarray(at + 2, start).reduce((sum, digit) => sum * 256 + digit, 0);
    if (start + length > bytes.length) break;
    if (bytes[at] === tag) return bytes.subarray(start, start + length);
    at = start + length;
  }
  return undefined;
}

export function offerKerberos(token: Buffer): Buffer {
  const offer = encode(SEQUENCE, encode(field(0), encode(SEQUENCE, KERBEROS)), encode(field(2), encode(OCTETS, token)));
  return encode(INITIAL_TOKEN, SPNEGO, encode(field(0), offer));
}

/** The Kerberos token in a server's answer. It proves nothing until Kerberos has checked it. */
export function kerberosAnswer(answer: Buffer): Buffer {
  const fields = find(SEQUENCE, find(field(1), answer));
  const token = find(OCTETS, find(field(2), fields));
  if (token?.length && find(field(0), fields)?.equals(COMPLETED)) return token;
  throw new GssError({ cause: 'other', detail: 'its answer does not complete a Kerberos exchange' });
}
