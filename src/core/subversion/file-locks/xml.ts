/** What `svn --xml` prints, as a tree. */
import sax from 'sax';
import { LockkeeperError } from '../../support/errors';

export interface XmlElement {
  readonly name: string;
  readonly attributes: Readonly<Partial<Record<string, string>>>;
  readonly children: XmlElement[];
  text: string;
}

/** Gives the root element. Output that was cut short is an error. */
export function parseXml(text: string): XmlElement {
  const parser = sax.parser(true);
  const open: XmlElement[] = [{ name: '', attributes: {}, children: [], text: '' }];
  const malformed = (): never => {
    throw new LockkeeperError('protocol', 'The answer of svn is not whole XML. Check that "svn status --xml" works.');
  };
  parser.onopentag = ({ name, attributes }) => {
    const element = { name, attributes, children: [], text: '' };
    open.at(-1)?.children.push(element);
    open.push(element);
  };
  parser.onclosetag = () => open.pop();
  parser.ontext = (more) => ((open.at(-1) ?? malformed()).text += more);
  parser.onerror = malformed;
  // Windows adds a return to each line, in a comment too.
  parser.write(text.replaceAll('\r\n', '\n')).close();
  return open[0]?.children[0] ?? malformed();
}

/** The elements that these names lead to, as in `elementsAt(status, 'target', 'entry')`. `*` is any name. */
export function elementsAt(element: XmlElement, name?: string, ...rest: string[]): XmlElement[] {
  if (name === undefined) return [element];
  return element.children.flatMap((child) => ([child.name, '*'].includes(name) ? elementsAt(child, ...rest) : []));
}

export const textAt = (element: XmlElement, name: string): string | undefined => elementsAt(element, name)[0]?.text;

export const attributesAt = (element: XmlElement, name: string): XmlElement['attributes'] =>
  elementsAt(element, name)[0]?.attributes ?? {};
