/** Whose a process or a file is, as a security identifier such as `S-1-5-18`. */
import { addressOf, api, THIS_PROCESS, withHandle, wordAt } from './api';

const TOKEN_QUERY = 8;
const TOKEN_USER = 1;
const TOKEN_ELEVATION = 20;
const OWNER_SECURITY_INFORMATION = 1;

export interface Account {
  readonly sid: string;
  readonly isElevated: boolean;
}

function sidAt(buffer: Buffer, offset: number): string {
  const parts = Array.from({ length: buffer.readUInt8(offset + 1) }, (_, at) =>
    buffer.readUInt32LE(offset + 8 + 4 * at),
  );
  return ['S-1', buffer.readUIntBE(offset + 2, 6), ...parts].join('-');
}

export function accountOf(process: number): Account | undefined {
  const [opened, user, elevation, length] = [Buffer.alloc(8), Buffer.alloc(256), Buffer.alloc(4), Buffer.alloc(4)];
  if (!api.OpenProcessToken(process, TOKEN_QUERY, opened)) return undefined;
  const address = addressOf(user);
  return withHandle(wordAt(opened, 0), (token) => {
    if (!api.GetTokenInformation(token, TOKEN_USER, user, user.length, length)) return undefined;
    api.GetTokenInformation(token, TOKEN_ELEVATION, elevation, elevation.length, length);
    return { sid: sidAt(user, wordAt(user, 0) - address), isElevated: elevation.readUInt32LE() !== 0 };
  });
}

export const viewer = accountOf(THIS_PROCESS);

export function ownerOfFile(path: string): string | undefined {
  const descriptor = Buffer.alloc(256);
  if (!api.GetFileSecurityW(path, OWNER_SECURITY_INFORMATION, descriptor, descriptor.length, Buffer.alloc(4)))
    return undefined;
  const offset = descriptor.readUInt32LE(4);
  return offset === 0 ? undefined : sidAt(descriptor, offset);
}
