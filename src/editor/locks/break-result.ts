import type { BreakResult } from '../../core/doors/locks';

export function wordsOf({ message, advice }: BreakResult): string {
  return advice === undefined ? message : `${message} ${advice}`;
}

export function isFree({ outcome }: BreakResult): boolean {
  return outcome === 'broken' || outcome === 'released';
}

export function wasRemoved({ outcome }: BreakResult): boolean {
  return outcome === 'broken' || outcome === 'displaced';
}
