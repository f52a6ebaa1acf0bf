/** Pageant's named pipe, which it has had since PuTTY 0.75. ssh2's own way to Pageant needs a program that we do not ship. */
import { createHash } from 'node:crypto';
import { userInfo } from 'node:os';
import koffi from 'koffi';

const BLOCK_BYTES = 16;
const CROSS_PROCESS = 1;

const protectMemory = koffi
  .load('crypt32.dll')
  .func('int __stdcall CryptProtectMemory(void *data, uint32_t length, uint32_t flags)');

/** Its name ends in the hash of an SSH string: the word Pageant, padded, and encrypted by Windows. */
export function pageantPipe(): string {
  const block = Buffer.alloc(BLOCK_BYTES);
  block.write('Pageant');
  protectMemory(block, BLOCK_BYTES, CROSS_PROCESS);
  const hash = createHash('sha256')
    .update(Buffer.from([0, 0, 0, BLOCK_BYTES]))
    .update(block);
  return `\\\\.\\pipe\\pageant.${userInfo().username}.${hash.digest('hex')}`;
}
