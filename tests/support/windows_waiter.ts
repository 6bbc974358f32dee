// A worker that says which thread it is, waits for a lock, and says whether it got it.
import { os } from "../../ffi/mod.ts";

globalThis.onmessage = ({ data: { fd, lock } }) => {
  postMessage(os().currentThread());
  postMessage(os().waitForLock(fd, lock));
};
