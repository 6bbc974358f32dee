/**
 * Telling local file systems from those with a server or daemon behind them. The answer comes from the mount table,
 * because `statfs` would itself ask the server.
 * @module
 */
import { decodeName } from "../../names.ts";
import type { Fd, Status } from "../../os.ts";
import { discard, openAt } from "../descriptors.ts";
import { attemptRead } from "../files.ts";
import { abi } from "../host.ts";
import { lastMountId, rememberedStatusOf } from "./statx.ts";

const LOCAL_TYPES = /^(ext[234]|xfs|btrfs|f2fs|zfs|bcachefs|tmpfs|ramfs|overlay|squashfs|erofs)$/;

/** By mount id. Ids are reused after an unmount, so an answer holds only for the device that it was given for. */
const mounts = new Map<number, { local: boolean; devices: Set<number> }>();

function readMountTable(): string | undefined {
  const fd = openAt(abi.AT_FDCWD, "/proc/self/mountinfo", abi.O_RDONLY);
  if (fd < 0) return undefined;
  const buffer = new Uint8Array(16384);
  let table = "";
  for (let count; (count = attemptRead(fd, buffer)) > 0;) table += decodeName(buffer.subarray(0, count));
  discard(fd);
  return table;
}

function isLocalMount(id: number, device: number): boolean {
  const known = mounts.get(id);
  if (known?.devices.has(device)) return known.local;
  const table = readMountTable();
  if (table === undefined) return false;
  const local = LOCAL_TYPES.test(new RegExp(`^${id} .*? - (\\S+)`, "m").exec(table)?.[1] ?? "");
  mounts.set(id, { local, devices: (known?.local === local ? known.devices : new Set<number>()).add(device) });
  return local;
}

/** The status of `fd` if it is on a local file system. Never blocks. */
export function localStatusOf(fd: Fd): Status | undefined {
  const status = rememberedStatusOf(fd);
  if (typeof status === "number") return undefined;
  const mount = lastMountId();
  return mount !== undefined && isLocalMount(mount, status.device) ? status : undefined;
}
