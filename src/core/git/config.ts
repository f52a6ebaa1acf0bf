import { parse } from 'ini';

/** The values of a key in every section of one kind, in a file of Git's configuration format. Names compare without case. */
export function configValues(section: string, key: string, text: string): string[] {
  // `ini` would nest a subsection's name at its dots and misread a bracket in it, so each body is parsed alone.
  const bodies = text.split(/^[ \t]*\[([\w-]+)(?:[ \t]+"(?:\\.|[^"\\\n])*"|\.[\w.-]*)?\]/m);
  return bodies
    .filter((_, index) => index % 2 === 0 && bodies[index - 1]?.toLowerCase() === section)
    .flatMap((body) => Object.entries<unknown>(parse(body)))
    .flatMap(([name, value]) => (name.toLowerCase() === key && value !== '' ? String(value) : []));
}
