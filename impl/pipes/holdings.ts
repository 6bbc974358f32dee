/**
 * Descriptors on their way between processes: what a `ResourceHandle` holds.
 * @module
 */
import { os } from "../../ffi/mod.ts";
import type { Fd } from "../../ffi/os.ts";
import { quietly } from "../service/requests/transfers.ts";

/** A descriptor that a handle can send or convert. */
export interface Holding {
  /** The number, ready for another process; -1 once closed or converted. */
  readonly fd: Fd;
  /** Gives a number that the caller must close, and ends the holding. */
  take(): Fd;
  /** Ends the holding, and closes the descriptor if it is the holding's own. */
  drop(): void;
}

/** Closes descriptors through which this process wrote nothing. */
export function discardAll(fds: Iterable<Fd>): void {
  for (const fd of fds) quietly(() => os().close(fd));
}

/** The descriptor of `owner`, which stays the owner's to close. */
export function borrow(owner: { readonly fd: Fd }): Holding {
  let isOver = false;
  return {
    get fd() {
      return isOver ? -1 : owner.fd;
    },
    take() {
      const copy = os().duplicate(owner.fd);
      isOver = true;
      return copy;
    },
    drop: () => void (isOver = true),
  };
}

const untaken = new FinalizationRegistry<Fd>((fd) => discardAll([fd]));

/** A received descriptor, which is closed if the holding is collected before anyone takes it. */
export function own(received: Fd): Holding {
  const holding = {
    fd: received,
    take() {
      untaken.unregister(holding);
      holding.fd = -1;
      return received;
    },
    drop: () => discardAll(holding.fd === -1 ? [] : [holding.take()]),
  };
  untaken.register(holding, received, holding);
  return holding;
}
