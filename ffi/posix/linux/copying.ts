/**
 * Copying a file's content, and its access control list.
 * @module
 */
import type { Fd, Path } from "../../os.ts";
import { attempt, checked, declare, failedWith, invoke } from "../libc.ts";
import { cString } from "../memory.ts";
import { Linux, machine } from "./abi.ts";

const libc = declare({
  copy_file_range: { name: "syscall", parameters: ["i32", "i32", "u64", "i32", "u64", "u64", "u32"], result: "i32" },
  getxattr: { parameters: ["buffer", "buffer", "buffer", "u64"], result: "i32" },
  fsetxattr: { parameters: ["i32", "buffer", "buffer", "u64", "i32"], result: "i32" },
  fremovexattr: { parameters: ["i32", "buffer"], result: "i32" },
});

const ACL = "system.posix_acl_access";
const COPY_STEP = 1n << 30n;
let aclRoom: Uint8Array | undefined;

/** See `Files.copyInKernel`. Where the file system can, the copy shares the original's blocks. */
export function copyInKernel(from: Fd, to: Fd): void {
  const copySome = () => libc().copy_file_range(machine.SYS_copy_file_range, from, 0n, to, 0n, COPY_STEP, 0);
  let result = attempt(copySome);
  while (result > 0) result = attempt(copySome);
  if (!failedWith(result, "EXDEV", "EINVAL", "ENOSYS", "ENOTSUP", "EPERM", "EBADF")) checked(result);
}

/** See `Host.copyAcl`. */
export function copyAcl(original: Path, fd: Fd, sameGroup: boolean): void {
  // The list has an entry for whichever group owns the file.
  if (!sameGroup) return;
  const acl = aclRoom ??= new Uint8Array(Linux.XATTR_SIZE_MAX);
  const size = attempt(() => libc().getxattr(cString(original), cString(ACL, 1), acl, BigInt(acl.length)));
  if (size >= 0) return void invoke(() => libc().fsetxattr(fd, cString(ACL), acl, BigInt(size), 0));
  if (failedWith(size, "ENOTSUP")) return;
  if (!failedWith(size, "ENODATA", "ENOENT")) checked(size);
  // The new file may have inherited a list from its directory.
  const removed = attempt(() => libc().fremovexattr(fd, cString(ACL)));
  if (!failedWith(removed, "ENODATA", "ENOTSUP")) checked(removed);
}
