import { type Fd, NOT_READY, type Path } from "../../ffi/os.ts";
import { pin, queueOf } from "../service/path_queues.ts";
import { Job } from "../service/queue.ts";
import { requests } from "../service/requests/mod.ts";
import { Call, call } from "../service/tasks/call.ts";
import { backOff } from "../service/tasks/pauses.ts";
import { Plan, type Steps } from "../service/tasks/plan.ts";
import { discardAll } from "./holdings.ts";

/** No event tells of room in a server's backlog. */
function* retry(path: Path, signal: AbortSignal | undefined): Steps<Fd> {
  for (let failures = 0;; failures++) {
    signal?.throwIfAborted();
    yield* backOff(failures);
    const fd = yield* call(requests.connect, path);
    if (fd !== NOT_READY) return fd;
  }
}

/** Connects to the server at `path`. Only the first attempt is in the path's call order, so a wait holds nobody up. */
export async function connectTo(path: Path, signal: AbortSignal | undefined): Promise<Fd> {
  let fd = await queueOf(pin(path)).run(new Call(requests.connect, [path]), signal);
  if (fd === NOT_READY) fd = await new Job(new Plan(retry(path, signal)), [], signal).promise;
  if (!signal?.aborted) return fd;
  discardAll([fd]);
  throw signal.reason;
}
