import { type Figure, isMet, ratioOf } from "../harness/figures.ts";
import { RUNTIMES } from "../harness/runtimes.ts";
import { quantity, type Results, targetOf, times } from "./format.ts";

function describe(figure: Figure): string {
  const outcome = figure.kind === "reading"
    ? quantity(figure.value, figure.unit)
    : `${times(ratioOf(figure))} the speed of ${figure.peers[0].name}`;
  const target = targetOf(figure);
  return `${figure.title}: ${outcome}${target && ` (target ${target})`}`;
}

function isSlower(figure: Figure): boolean {
  return figure.kind === "comparison" && figure.peers.length > 0 && ratioOf(figure) < 1;
}

/** One line for each figure that misses its target, and for each other one where a peer is faster. */
export function shortfallsOf(results: Results): { missed: string[]; slower: string[] } {
  const linesFor = (test: (figure: Figure) => boolean) =>
    [...results].flatMap(([runtime, figures]) =>
      figures.filter(test).map((figure) => `${RUNTIMES[runtime]}, ${describe(figure)}`)
    );
  return {
    missed: linesFor((figure) => isMet(figure) === false),
    slower: linesFor((figure) => isMet(figure) !== false && isSlower(figure)),
  };
}
