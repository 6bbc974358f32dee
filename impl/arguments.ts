/**
 * Checks of callers' arguments. A wrong type is a `TypeError`, a wrong range a `RangeError`, and each names the argument.
 * @module
 */

/** A short account of a value that was not what it should be. */
export function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value);
  return `an object of type ${Object.prototype.toString.call(value).slice("[object ".length, -1)}`;
}

/** The error for an argument that is not `expected`. */
export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, not ${shown(value)}`);
}

/** An integer from `min` to `max`. */
export function checkInteger(value: unknown, name: string, min = 0, max: number = Number.MAX_SAFE_INTEGER): number {
  if (typeof value !== "number") throw wrongType(name, "a number", value);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`${name} must be an integer from ${min} to ${max}, not ${value}`);
}

/** A string. */
export function checkString(value: unknown, name: string): string {
  if (typeof value !== "string") throw wrongType(name, "a string", value);
  return value;
}

/** A boolean, or `fallback` for undefined. */
export function checkFlag(value: unknown, name: string, fallback = false): boolean {
  if (value === undefined) return fallback;
  if (typeof value !== "boolean") throw wrongType(name, "a boolean", value);
  return value;
}

/** A function. */
export function checkFunction<T>(value: T, name: string): T {
  if (typeof value !== "function") throw wrongType(name, "a function", value);
  return value;
}

/** One of the keys of `choices`. */
export function checkChoice<Key extends string>(value: unknown, name: string, choices: Record<Key, unknown>): Key {
  if (typeof value === "string" && Object.hasOwn(choices, value)) return value as Key;
  throw wrongType(name, `one of ${Object.keys(choices).map(shown).join(", ")}`, value);
}

const NO_OPTIONS = Object.freeze({});

/** An options object; an empty one for undefined. */
export function checkOptions<T extends object>(options: T | undefined): Partial<T> {
  if (options === undefined) return NO_OPTIONS;
  if (typeof options !== "object" || options === null) throw wrongType("options", "an object", options);
  return options;
}

/** A signal or undefined. Throws the reason of one that is aborted already. */
export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  if (!(signal instanceof AbortSignal)) throw wrongType("signal", "an AbortSignal", signal);
  signal.throwIfAborted();
  return signal;
}

/** The milliseconds of a valid date. */
export function checkDate(date: unknown, name: string): number {
  if (!(date instanceof Date)) throw wrongType(name, "a Date", date);
  const time = Date.prototype.getTime.call(date);
  if (Number.isNaN(time)) throw new RangeError(`${name} must be a valid Date`);
  return time;
}

/** An iterable that is not a string, as an array. */
export function checkList<T>(values: Iterable<T>, name: string): T[] {
  if (typeof values !== "object" || values?.[Symbol.iterator] === undefined) throw wrongType(name, "an array", values);
  return [...values];
}
