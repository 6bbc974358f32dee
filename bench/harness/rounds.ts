/**
 * Taking turns, so that whatever drifts on the machine reaches all contenders alike.
 * @module
 */
import { OURS } from "./figures.ts";
import { settings, sized } from "./settings.ts";

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median of each field. */
export function medians<Sample extends Record<keyof Sample, number>>(samples: Sample[]): Sample {
  const fields = Object.keys(samples[0]) as (keyof Sample)[];
  return Object.fromEntries(fields.map((field) => [field, median(samples.map((each) => each[field]))])) as Sample;
}

/** Those of `names` that take part in this run. */
export function entrants(names: string[]): string[] {
  return names.filter((name) => name === OURS || !settings.alone);
}

/**
 * Samples each contender once a round, and gives its medians. A first round warms up and is not counted, and each
 * round starts with a different contender. `progress` is 0 in that one, and then rises evenly towards 1.
 */
export async function alternate<Sample extends Record<keyof Sample, number>>(
  names: string[],
  fullRounds: number,
  sample: (name: string, progress: number) => Sample | Promise<Sample>,
): Promise<Record<string, Sample>> {
  const rounds = sized(fullRounds, 1);
  const contenders = entrants(names).map((name) => ({ name, samples: [] as Sample[] }));
  if (!settings.quick) { for (const { name } of contenders) await sample(name, 0); }
  for (let round = 0; round < rounds; round++) {
    for (const { name, samples } of contenders) samples.push(await sample(name, (round + 0.5) / rounds));
    contenders.push(contenders.shift()!);
  }
  return Object.fromEntries(contenders.map(({ name, samples }) => [name, medians(samples)]));
}
