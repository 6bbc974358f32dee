/**
 * What a case is, and the figures that it gives.
 * @module
 */

/** Our name among the contenders. */
export const OURS = "Filewright";

/** Milliseconds on the clock, and on the CPU summed over all threads. */
export interface Cost {
  wall: number;
  cpu: number;
}

/** One contender's cost. */
export interface Score extends Cost {
  name: string;
}

/** Our time beside that of peers. */
export interface Comparison {
  kind: "comparison";
  title: string;
  ours: Cost;
  /** Fastest first. Empty when we run alone. */
  peers: Score[];
  /** The least {@link ratioOf} that will do. */
  target?: number;
}

/** Any other quantity. Less is better. */
export interface Reading {
  kind: "reading";
  title: string;
  unit: "ms" | "bytes" | "share of a core";
  value: number;
  /** Something to hold the value against, in the same unit. */
  beside?: { name: string; value: number };
  /** The most that will do. */
  limit?: number;
}

/** One row of the report. */
export type Figure = Comparison | Reading;

/** The state of the machine during a case, where it is not idle. */
export type Condition = "one core" | "all cores busy";

/** What runs in one fresh process. */
export interface Case {
  /** What the command line's filters match. */
  name: string;
  condition?: Condition;
  measure(): Promise<Figure[]>;
}

/** How many times as fast as the fastest peer we are. */
export function ratioOf({ ours, peers }: Comparison): number {
  return peers[0].wall / ours.wall;
}

/** Undefined where there is no target, or no peer to judge by. */
export function isMet(figure: Figure): boolean | undefined {
  if (figure.kind === "reading") return figure.limit === undefined ? undefined : figure.value <= figure.limit;
  return figure.target === undefined || figure.peers.length === 0 ? undefined : ratioOf(figure) >= figure.target;
}

/** Our cost beside the costs of `peers`, leaving out any that did not run. */
export function compare(title: string, costs: Record<string, Cost>, peers: string[], target?: number): Comparison {
  const scores = peers.filter((name) => name in costs).map((name) => ({ name, ...costs[name] }));
  return { kind: "comparison", title, ours: costs[OURS], peers: scores.sort((a, b) => a.wall - b.wall), target };
}
