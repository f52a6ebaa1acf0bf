// The suite that runs inside the extension host. Importing a file adds its tests.
import './activation';
import './locks';

export { run } from './runner';
