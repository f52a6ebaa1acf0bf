import { parseArgs } from 'node:util';
import { printable, withoutUserInfo } from '../../core/doors/support';
import type { Arguments, Options } from './command';

export class UsageError extends Error {}

/** The longest that a timer can wait. */
const MAX_SECONDS = 2_147_483;

export function quoteArgument(argument: string): string {
  return `"${printable(withoutUserInfo(argument), 200)}"`;
}

function tokenise(words: readonly string[], options: Options): NonNullable<ReturnType<typeof parseArgs>['tokens']> {
  const entries = Object.entries(options).map(
    ([name, { value, short }]) => [name, { type: value ? 'string' : 'boolean', ...(short && { short }) }] as const,
  );
  // Strict mode would put the arguments, passwords and all, into its messages.
  return parseArgs({ args: [...words], options: Object.fromEntries(entries), strict: false, tokens: true }).tokens;
}

/** Where the command's name is. Common options may come before it. */
export function indexOfFirstOperand(words: readonly string[], options: Options): number | undefined {
  return tokenise(words, options).find((token) => token.kind === 'positional')?.index;
}

export function parseArguments(words: readonly string[], options: Options): Arguments {
  const values = new Map<string, string | undefined>();
  const operands: string[] = [];
  let separatorAt: number | undefined;
  for (const token of tokenise(words, options)) {
    if (token.kind === 'positional') operands.push(token.value);
    if (token.kind === 'option-terminator') {
      // Node takes a dash among short options, as in `-y-`, for `--`.
      if (words[token.index] !== '--') throw new UsageError('There is no option "-". Write -- as a word of its own.');
      separatorAt = operands.length;
    }
    if (token.kind !== 'option') continue;
    const { name, value } = token;
    const option = Object.hasOwn(options, name) ? options[name] : undefined;
    if (!option) throw new UsageError(`There is no option ${quoteArgument(token.rawName)}.`);
    if (!option.value && value !== undefined) throw new UsageError(`--${name} takes no value.`);
    if (option.value && (!value || (!token.inlineValue && value.startsWith('--')))) {
      throw new UsageError(`--${name} needs a value: ${option.value}.`);
    }
    if (option.value && values.has(name)) throw new UsageError(`--${name} is given more than once.`);
    values.set(name, value);
  }
  return { has: (name) => values.has(name), text: (name) => values.get(name), operands, separatorAt };
}

/** Reads an option that is given in seconds. */
export function millisecondsOf(args: Arguments, name: string): number | undefined {
  const text = args.text(name);
  if (text === undefined) return undefined;
  if (!/^(\d+(\.\d*)?|\.\d+)$/.test(text) || Number(text) > MAX_SECONDS) {
    throw new UsageError(`--${name} needs a number of seconds up to ${MAX_SECONDS}, not ${quoteArgument(text)}.`);
  }
  return Math.ceil(Number(text) * 1000);
}

/** An empty word is most likely an unset shell variable, and must not stand for the current directory. */
export function checkLocations(locations: readonly string[]): readonly string[] {
  if (locations.includes('')) throw new UsageError('A location is empty. Write . for the current directory.');
  return locations;
}

export function oneLocation(operands: readonly string[]): string {
  const [location] = checkLocations(operands);
  if (location === undefined) throw new UsageError('Name a location. Write . for the current directory.');
  if (operands.length > 1) throw new UsageError(`Name one location, not ${operands.length}.`);
  return location;
}
