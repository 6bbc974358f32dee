/**
 * Calls on a path, in call order, with their errors explained. `failure` is what an error says could not be done.
 * @module
 */
import type { Path } from "../../ffi/os.ts";
import { explain } from "../explain.ts";
import { callInTurn, catchUp, pin, queuesOf } from "../service/path_queues.ts";
import { Job } from "../service/queue.ts";
import type { Request } from "../service/requests/request.ts";
import { Call } from "../service/tasks/call.ts";

/** `request` under another wording of its failure. */
export function failingAs<R extends { failure: string }>(failure: string, request: R): R {
  return { ...request, failure };
}

/** Gives what `work` does, and explains its failure. */
export async function explaining<T>(failure: string, path: Path, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw explain(error, failure, path);
  }
}

/** Runs `work` once the async calls made so far on `path` have taken effect, and explains its failure. */
export function inTurnSync<T>(failure: string, path: Path, work: () => T): T {
  try {
    catchUp(path);
    return work();
  } catch (error) {
    throw explain(error, failure, path);
  }
}

/** Makes a request whose first argument is a path. */
export async function onPath<Rest extends unknown[], Result>(
  request: Request<[Path, ...Rest], Result>,
  path: Path,
  ...rest: Rest
): Promise<Result> {
  try {
    const pinned = pin(path);
    const result = callInTurn(pinned, new Call(request, [pinned, ...rest]));
    return result instanceof Promise ? await result : result;
  } catch (error) {
    throw explain(error, request.failure, path);
  }
}

/** The twin of {@link onPath}. */
export function onPathSync<Rest extends unknown[], Result>(
  request: Request<[Path, ...Rest], Result>,
  path: Path,
  ...rest: Rest
): Result {
  return inTurnSync(request.failure, path, () => request.run(path, ...rest));
}

/** Makes a request whose first two arguments are paths, in order on both. */
export function onPaths<Rest extends unknown[], Result>(
  request: Request<[Path, Path, ...Rest], Result>,
  first: Path,
  second: Path,
  ...rest: Rest
): Promise<Result> {
  return explaining(request.failure, first, () => {
    const pinned = [pin(first), pin(second)] as const;
    return new Job(new Call(request, [...pinned, ...rest]), [...new Set(queuesOf(pinned))]).promise;
  });
}

/** The twin of {@link onPaths}. */
export function onPathsSync<Rest extends unknown[], Result>(
  request: Request<[Path, Path, ...Rest], Result>,
  first: Path,
  second: Path,
  ...rest: Rest
): Result {
  return inTurnSync(request.failure, first, () => (catchUp(second), request.run(first, second, ...rest)));
}
