// Random steps for builder.py.
import fc from 'fast-check';

const pick = fc.nat(5);
const step = (name, ...args) => fc.tuple(fc.constant(name), ...args);
const few = fc.integer({ min: 1, max: 3 });
const branch = step('branch', pick, few);
const merge = step('merge', pick, pick);

const work = fc.oneof(
  { weight: 2, arbitrary: step('commit', pick, few) },
  { weight: 2, arbitrary: branch },
  { weight: 3, arbitrary: merge },
  step('delete', pick),
  step('tag', pick),
  step('uncommit', pick),
);

/** Each has a sibling and fills obsolete_packs. Some have an older combined pack, whose predecessors are gone. */
export const histories = fc
  .tuple(
    fc.array(step('autopack', pick), { maxLength: 1 }),
    fc.tuple(branch),
    fc.array(work, { minLength: 3, maxLength: 6 }),
    fc.tuple(step('autopack', pick)),
    fc.oneof(fc.constant([]), fc.array(work, { minLength: 1, maxLength: 3 })),
  )
  .map((parts) => parts.flat());
