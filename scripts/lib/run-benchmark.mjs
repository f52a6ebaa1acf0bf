// Runs the benchmark module that its argument names, and sends the rows to the parent process.
import { pathToFileURL } from 'node:url';

const { run } = await import(pathToFileURL(process.argv[2]).href);
process.send(await run(), () => process.exit());
