/** What a process's environment block (PEB) leads to. The memory is another program's, and may hold anything. */

/** Offsets in PEB, RTL_USER_PROCESS_PARAMETERS, PEB_LDR_DATA and LDR_DATA_TABLE_ENTRY. */
const LAYOUTS = {
  64: { loader: 0x18, parameters: 0x20, directory: 0x38, line: 0x70, environment: 0x80, modules: 0x10, path: 0x48 },
  32: { loader: 0x0c, parameters: 0x10, directory: 0x24, line: 0x40, environment: 0x48, modules: 0x0c, path: 0x24 },
};
const PAGE = 4096;
const MOST_LIBRARIES = 4096;
const LARGEST_ENVIRONMENT = 2 ** 20;

export interface StartParameters {
  readonly commandLine: string;
  readonly directory: string;
  readonly variables?: Record<string, string>;
}

class Unreadable extends Error {}

function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}

export class ProcessMemory {
  /** What is read lies close together, so whole pages save most of the calls. */
  private readonly pages = new Map<number, Buffer>();

  constructor(
    private readonly readInto: (address: number, into: Buffer) => boolean,
    private readonly block: number,
    private readonly bits: 32 | 64,
  ) {}

  parameters(names: readonly string[]): StartParameters | undefined {
    const at = LAYOUTS[this.bits];
    return ifReadable(() => {
      const start = this.pointer(this.block + at.parameters);
      const directory = this.text(start + at.directory);
      if (!/^([a-z]:\\|\\\\)/i.test(directory)) throw new Unreadable();
      return {
        commandLine: this.text(start + at.line),
        directory: directory.replace(/(?<!:)\\$/, ''),
        variables: ifReadable(() => this.variables(this.pointer(start + at.environment), names)),
      };
    });
  }

  libraries(): string[] | undefined {
    const at = LAYOUTS[this.bits];
    return ifReadable(() => {
      const head = this.pointer(this.block + at.loader) + at.modules;
      const paths: string[] = [];
      for (let entry = this.pointer(head); entry !== head; entry = this.pointer(entry))
        if (paths.push(this.text(entry + at.path)) > MOST_LIBRARIES) throw new Unreadable();
      return paths;
    });
  }

  /** Names have no case on Windows. */
  private variables(address: number, names: readonly string[]): Record<string, string> {
    let text = '\0';
    for (let at = address; !text.includes('\0\0'); at += PAGE - (at % PAGE)) {
      if (at - address > LARGEST_ENVIRONMENT) throw new Unreadable();
      text += this.bytes(at, PAGE - (at % PAGE)).toString('utf16le');
    }
    const entries = text.slice(0, text.indexOf('\0\0')).split('\0');
    return Object.fromEntries(
      names.flatMap((name) => {
        const entry = entries.find((each) => each.slice(0, name.length + 1).toUpperCase() === `${name}=`);
        return entry === undefined ? [] : [[name, entry.slice(name.length + 1)]];
      }),
    );
  }

  /** A UNICODE_STRING. */
  private text(address: number): string {
    const length = this.bytes(address, 2).readUInt16LE();
    return length === 0 ? '' : this.bytes(this.pointer(address + this.bits / 8), length).toString('utf16le');
  }

  private pointer(address: number): number {
    const bytes = this.bytes(address, this.bits / 8);
    return this.bits === 32 ? bytes.readUInt32LE() : Number(bytes.readBigUInt64LE());
  }

  private bytes(address: number, length: number): Buffer {
    if (!Number.isSafeInteger(address + length)) throw new Unreadable();
    const parts: Buffer[] = [];
    for (let start = address - (address % PAGE); start < address + length; start += PAGE)
      parts.push(this.page(start).subarray(Math.max(0, address - start), address + length - start));
    return Buffer.concat(parts);
  }

  private page(start: number): Buffer {
    const known = this.pages.get(start);
    if (known) return known;
    const page = Buffer.alloc(PAGE);
    if (!this.readInto(start, page)) throw new Unreadable();
    this.pages.set(start, page);
    return page;
  }
}
