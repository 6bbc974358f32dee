/** Gives a whole number from 0 up to, and not including, `limit`. */
export type Random = (limit: number) => number;

/** A seed repeats each stream of choices, though not how the processes interleave. */
export function seeded(...seeds: number[]): Random {
  let state = seeds.reduce((mixed, seed) => Math.imul(mixed ^ seed, 0x9e3779b1) ^ (mixed >>> 15), 1);
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor(state / 2 ** 32 * limit);
  };
}
