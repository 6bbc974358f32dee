/**
 * What every process of one case must agree on. It travels in the environment, so that children inherit it.
 * @module
 */
import { join } from "node:path";
import process from "node:process";

/** The variable that holds the {@link Settings}, as JSON. */
export const SETTINGS_VARIABLE = "FILEWRIGHT_BENCH";

/** How a case is run. */
export interface Settings {
  /** The case's own folder, which the driver makes and removes. */
  scratch?: string;
  /** Tiny sizes and one round: proves that the case works, and measures nothing. */
  quick?: boolean;
  /** Leave out the peers, so that a profile shows only Filewright. */
  alone?: boolean;
  /** The folder into which each process writes a CPU profile. */
  profiles?: string;
}

/** This process's settings. Empty in the driver. */
export const settings: Settings = JSON.parse(process.env[SETTINGS_VARIABLE] ?? "{}");

/** A size or a count, for a full run and for a quick one. */
export function sized(full: number, quick: number): number {
  return settings.quick ? quick : full;
}

/** The absolute path of `name` in the case's folder. */
export function scratchPath(name: string): string {
  return join(settings.scratch ?? "", name);
}
