import { linux } from '../linux';
import { psMachine } from '../ps';
import type { Machine } from '../snapshot';
import { windows } from '../windows';

export const thisMachine: Machine =
  process.platform === 'linux' ? linux : process.platform === 'win32' ? windows : psMachine;
