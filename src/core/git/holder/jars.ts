/** Whether a JVM has JGit. Its main class and its jars' names do not say: JGit is often packed into another jar. */
import { open, stat } from 'node:fs/promises';
import { delimiter, isAbsolute } from 'node:path';
import type { Process } from '../../machine/snapshot';
import { mapBounded } from '../../support/work-queue';

export const JAR = /\.[jw]ar$/i;
/** A zip file ends with this record, which says where its list of names is. A comment of 64 KiB may follow it. */
const END_RECORD = Buffer.from('PK\x05\x06', 'latin1');
const TAIL_BYTES = 64 * 1024 + 22;
const MOST_NAME_BYTES = 64 * 1024 * 1024;

async function namesJGit(path: string): Promise<boolean> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const last = async (bytes: number): Promise<Buffer> => {
      const length = Math.min(size, bytes);
      return (await file.read(Buffer.allocUnsafe(length), 0, length, size - length)).buffer;
    };
    const tail = await last(TAIL_BYTES);
    const end = tail.lastIndexOf(END_RECORD);
    const listBytes = end < 0 ? Infinity : tail.readUInt32LE(end + 12);
    // A zip64 file has two more records in between.
    return listBytes > MOST_NAME_BYTES || (await last(listBytes + tail.length - end + 128)).includes('jgit');
  } finally {
    await file.close();
  }
}

/** A jar that cannot be read may have it. */
export async function hasJGit({ inside, commandLine = [] }: Process): Promise<boolean> {
  const { files = [], root = '', directory } = inside ?? {};
  // Its files were not listed, or are on another system.
  if (directory === undefined) return true;
  const jars = [...new Set(files.map(({ path }) => path).filter((path) => JAR.test(path)))];
  if ((await mapBounded(jars, 4, (path) => namesJGit(root + path).catch(() => true))).includes(true)) return true;
  const classPath =
    commandLine.find((_, at) => /^(-cp|-classpath|--class-path)$/.test(commandLine[at - 1] ?? '')) ?? '.';
  const folders = classPath.split(delimiter).filter((entry) => !JAR.test(entry));
  const unpacked = folders.map((folder) => `${isAbsolute(folder) ? root : `${directory}/`}${folder}/org/eclipse/jgit`);
  return (await Promise.all(unpacked.map((path) => stat(path).then(Boolean, () => false)))).includes(true);
}
