/** An entry of the request table. */
export interface Request<Values extends unknown[], Result> {
  /** Its place in the table, by which a port knows it. */
  kind: number;
  /** What an error says could not be done. */
  readonly failure: string;
  /** The one body: it blocks, on a port for an async call and on the caller's thread for a sync one. */
  readonly run: (...values: Values) => Result;
  /** Gives what `run` would without ever blocking, or undefined if it cannot. */
  readonly instant: ((...values: Values) => Result | undefined) | undefined;
  /** Whether it changes the file system. */
  readonly writes: boolean;
  /** Whether its last argument is a buffer to fill, and its result the count filled. */
  readonly fills: boolean;
  /** Whether it closes the descriptor that is its first argument. */
  readonly closes: boolean;
  /** Where it runs when async. */
  readonly pool: "ports" | "lockLanes" | "waiter";
}

/** Makes an entry of the request table. */
export function request<Values extends unknown[], Result>(
  failure: string,
  run: (...values: Values) => Result,
  traits: NoInfer<Partial<Pick<Request<Values, Result>, "instant" | "writes" | "fills" | "closes" | "pool">>> = {},
): Request<Values, Result> {
  const { instant, writes = false, fills = false, closes = false, pool = "ports" } = traits;
  return { kind: -1, failure, run, instant, writes, fills, closes, pool };
}
