// Runs several actors on one transport, one backend call at a time, in an order that a test chooses.
import { setImmediate as settle } from 'node:timers/promises';
import { intercept } from './faults';

/**
 * An actor is a function of its own view of the transport. `turns` are pairs of an actor's index and a number of calls.
 * When they run out, the actors finish one after another. `observe(index, name, args)` runs before each call.
 */
export async function takeTurns(transport, actors, turns, observe) {
  const waiting = actors.map(() => []);
  const results = Promise.all(
    actors.map((act, index) =>
      act(
        intercept(transport, async (name, args, proceed) => {
          await new Promise((resolve) => waiting[index].push(resolve));
          await observe(index, name, args);
          return proceed();
        }),
      ),
    ),
  );
  results.catch(() => undefined);
  await settle();
  for (const [index, calls] of [...turns, ...actors.map((_, index) => [index, Infinity])]) {
    for (let made = 0; made < calls && waiting[index].length > 0; made++) {
      waiting[index].shift()();
      await settle();
    }
  }
  return results;
}
