// The suite that runs inside the extension host. Importing a file adds its tests.
import './activation';

export { run } from './runner';
