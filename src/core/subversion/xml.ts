/** What `svn --xml` prints, as a tree. */
import { LockkeeperError } from '../support/errors';

export interface XmlElement {
  readonly name: string;
  readonly attributes: Readonly<Partial<Record<string, string>>>;
  readonly children: XmlElement[];
  text: string;
}

/** Gives the root element. Output that was cut short is an error. */
export async function parseXml(text: string): Promise<XmlElement> {
  const parser = (await import('sax')).default.parser(true);
  const document: XmlElement = { name: '', attributes: {}, children: [], text: '' };
  const open = [document];
  const innermost = (): XmlElement => open.at(-1) ?? document;
  const malformed = (): never => {
    throw new LockkeeperError('protocol', 'The answer of svn is not whole XML. Check that "svn status --xml" works.');
  };
  parser.onopentag = ({ name, attributes }) => {
    const element = { name, attributes, children: [], text: '' };
    innermost().children.push(element);
    open.push(element);
  };
  parser.onclosetag = () => open.pop();
  parser.ontext = (more) => (innermost().text += more);
  parser.onerror = malformed;
  parser.write(text).close();
  return document.children[0] ?? malformed();
}

/** The elements that these names lead to, as in `elementsAt(status, 'target', 'entry')`. */
export function elementsAt(element: XmlElement, ...names: readonly string[]): XmlElement[] {
  return names.reduce(
    (found, name) => found.flatMap(({ children }) => children.filter((child) => child.name === name)),
    [element],
  );
}
