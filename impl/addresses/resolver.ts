/**
 * Look-ups on the ports. A resolver can take many seconds, so only a few may be out at once.
 * @module
 */
import { explainForSocket } from "../explain.ts";
import { Fifo } from "../service/fifo.ts";
import { Job } from "../service/queue.ts";
import type { Request } from "../service/requests/request.ts";
import { settings } from "../service/settings.ts";
import { Call } from "../service/tasks/call.ts";

const MAX_LOOKUPS = 4;

const waiting = new Fifo<() => void>();
let running = 0;

function admit(): void {
  const limit = Math.max(1, Math.min(MAX_LOOKUPS, settings.maxPorts >> 1));
  for (; running < limit && waiting.first !== undefined; running++) waiting.shift()!();
}

/** Makes a look-up request, and says in its error that it failed at `action`. */
export async function resolve<Values extends unknown[], Result>(
  action: string,
  request: Request<Values, Result>,
  ...values: Values
): Promise<Result> {
  await new Promise<void>((admitted) => {
    waiting.push(admitted);
    admit();
  });
  try {
    return await new Job(new Call(request, values), []).promise;
  } catch (error) {
    throw explainForSocket(error, action);
  } finally {
    running--;
    admit();
  }
}
