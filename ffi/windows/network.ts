/**
 * Address look-ups through the system's resolver. Each of these functions returns its error number.
 * @module
 */
import type { InterfaceEntry, IpAddress, Network } from "../os.ts";
import { runtime } from "../runtime/mod.ts";
import { Struct } from "../struct.ts";
import { errorOf, win32Error } from "./errors.ts";
import { declare } from "./library.ts";
import { addressOf, wideIn, wideString } from "./memory.ts";
import { Win32, Win32Errors, Win32Layouts } from "./win32_abi.ts";

const ws2_32 = declare("ws2_32.dll", {
  WSAStartup: { parameters: ["u32", "buffer"], result: "i32" },
  GetAddrInfoW: { parameters: ["buffer", "u64", "buffer", "buffer"], result: "i32" },
  FreeAddrInfoW: { parameters: ["u64"], result: "void" },
  GetNameInfoW: { parameters: ["buffer", "i32", "buffer", "u32", "u64", "u32", "i32"], result: "i32" },
});

const iphlpapi = declare("iphlpapi.dll", {
  GetAdaptersAddresses: { parameters: ["u32", "u32", "u64", "buffer", "buffer"], result: "u32" },
});

const { ADDRINFOW, SOCKADDR_IN, SOCKADDR_IN6, IP_ADAPTER_ADDRESSES, IP_ADAPTER_UNICAST_ADDRESS } = Win32Layouts;
const WINSOCK_2_2 = 0x0202;

let started = false;

function check(errorNumber: number): void {
  if (errorNumber !== 0) throw errorOf(errorNumber);
}

function winsock(): ReturnType<typeof ws2_32> {
  if (!started) check(ws2_32().WSAStartup(WINSOCK_2_2, new Struct(Win32Layouts.WSADATA.size).bytes));
  started = true;
  return ws2_32();
}

/** A copy of the `length` bytes that lie `offset` past `address`. */
function copyAt(address: bigint, offset: number, length: number): Struct {
  const copy = new Struct(length);
  copy.bytes.set(new Uint8Array(runtime().memoryAt(address + BigInt(offset), length)));
  return copy;
}

function pointerAt(address: bigint, offset: number): bigint {
  return copyAt(address, offset, 8).getBigUint64(0, true);
}

/** The nodes of a linked list whose links are at offset `next`. */
function nodesFrom(first: bigint, next: number): bigint[] {
  const nodes = [];
  for (let node = first; node !== 0n; node = pointerAt(node, next)) nodes.push(node);
  return nodes;
}

/** The address in a `SOCKADDR`: none if that is of another family. */
function addressesAt(sockaddr: bigint): IpAddress[] {
  const family = copyAt(sockaddr, SOCKADDR_IN.sin_family, 2).getUint16(0, true);
  if (family === Win32.AF_INET) return [{ bytes: copyAt(sockaddr, SOCKADDR_IN.sin_addr, 4).bytes, scope: 0 }];
  if (family !== Win32.AF_INET6) return [];
  const scope = copyAt(sockaddr, SOCKADDR_IN6.sin6_scope_id, 4).getUint32(0, true);
  return [{ bytes: copyAt(sockaddr, SOCKADDR_IN6.sin6_addr, 16).bytes, scope }];
}

/** The text from `offset` up to the next NUL. */
function textIn(struct: Struct, offset: number): string {
  let end = offset;
  while (struct.getUint16(end, true) !== 0) end += 2;
  return wideIn(struct, offset, end - offset);
}

function lookup(host: string, version: number): IpAddress[] {
  // Windows would answer with this machine's own addresses.
  if (host === "") throw win32Error("WSAHOST_NOT_FOUND");
  const hints = new Struct(ADDRINFOW.size);
  const list = new Struct(8);
  const family = version === 4 ? Win32.AF_INET : version === 6 ? Win32.AF_INET6 : Win32.AF_UNSPEC;
  hints.setInt32(ADDRINFOW.ai_family, family, true);
  hints.setInt32(ADDRINFOW.ai_socktype, Win32.SOCK_STREAM, true);
  const ask = (flags: number) => {
    hints.setInt32(ADDRINFOW.ai_flags, flags, true);
    return winsock().GetAddrInfoW(wideString(host), 0n, hints.bytes, list.bytes);
  };
  // AI_ADDRCONFIG drops families that the machine cannot reach, but with them even its own loopback addresses.
  const result = ask(Win32.AI_ADDRCONFIG);
  check(result === 0 || result === Win32Errors.WSATRY_AGAIN[0] ? result : ask(0));
  const first = list.getBigUint64(0, true);
  const nodes = nodesFrom(first, ADDRINFOW.ai_next);
  const addresses = nodes.flatMap((node) => addressesAt(pointerAt(node, ADDRINFOW.ai_addr)));
  winsock().FreeAddrInfoW(first);
  return addresses;
}

function reverse({ bytes, scope }: IpAddress): string {
  const isV4 = bytes.length === 4;
  const address = new Struct(isV4 ? SOCKADDR_IN.size : SOCKADDR_IN6.size);
  address.setUint16(SOCKADDR_IN.sin_family, isV4 ? Win32.AF_INET : Win32.AF_INET6, true);
  address.bytes.set(bytes, isV4 ? SOCKADDR_IN.sin_addr : SOCKADDR_IN6.sin6_addr);
  if (!isV4) address.setUint32(SOCKADDR_IN6.sin6_scope_id, scope, true);
  const { NI_MAXHOST, NI_NAMEREQD } = Win32;
  const name = new Struct(2 * NI_MAXHOST);
  check(winsock().GetNameInfoW(address.bytes, address.byteLength, name.bytes, NI_MAXHOST, 0n, 0, NI_NAMEREQD));
  return textIn(name, 0);
}

/** The adapters' list, whose pointers all lead into the same memory. Undefined if there is no adapter. */
function adapterTable(): Struct | undefined {
  const flags = Win32.GAA_FLAG_SKIP_ANYCAST | Win32.GAA_FLAG_SKIP_MULTICAST | Win32.GAA_FLAG_SKIP_DNS_SERVER;
  const size = new Struct(4);
  size.setUint32(0, 16384, true);
  for (;;) {
    const table = new Struct(size.getUint32(0, true));
    const result = iphlpapi().GetAdaptersAddresses(Win32.AF_UNSPEC, flags, 0n, table.bytes, size.bytes);
    if (result === 0) return table;
    if (result === Win32Errors.ERROR_NO_DATA[0]) return undefined;
    if (result !== Win32Errors.ERROR_BUFFER_OVERFLOW[0]) check(result);
  }
}

function interfaces(): InterfaceEntry[] {
  const table = adapterTable();
  if (table === undefined) return [];
  const { Next, FriendlyName, IfIndex, Ipv6IfIndex, FirstUnicastAddress } = IP_ADAPTER_ADDRESSES;
  const start = addressOf(table);
  return nodesFrom(start, Next).flatMap((adapter) => {
    const at = Number(adapter - start);
    const name = textIn(table, Number(pointerAt(adapter, FriendlyName) - start));
    const index = table.getUint32(at + IfIndex, true) || table.getUint32(at + Ipv6IfIndex, true);
    return nodesFrom(pointerAt(adapter, FirstUnicastAddress), IP_ADAPTER_UNICAST_ADDRESS.Next)
      .flatMap((node) => addressesAt(pointerAt(node, IP_ADAPTER_UNICAST_ADDRESS["Address.lpSockaddr"])))
      .map((address) => ({ ...address, name, index }));
  });
}

/** Windows's {@link Network}. */
export const network: Network = { lookup, reverse, interfaces };
