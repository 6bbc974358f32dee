/**
 * IP addresses as text (RFC 4291 and RFC 5952).
 * @module
 */

const IPV4_PART = /^(0|[1-9]\d{0,2})$/;
const IPV6_GROUP = /^[\da-f]{1,4}$/i;

function parseIpv4(text: string): number[] | undefined {
  const parts = text.split(".");
  // A leading zero means octal to some programs and decimal to others.
  return parts.length === 4 && parts.every((part) => IPV4_PART.test(part) && +part < 256)
    ? parts.map(Number)
    : undefined;
}

function parseGroups(text: string, mayEndInIpv4: boolean): number[] | undefined {
  if (text === "") return [];
  const groups = text.split(":");
  const ipv4 = mayEndInIpv4 ? parseIpv4(groups.at(-1)!) : undefined;
  if (ipv4 !== undefined) groups.pop();
  if (!groups.every((group) => IPV6_GROUP.test(group))) return undefined;
  return [...groups.map((group) => parseInt(group, 16)).flatMap((value) => [value >> 8, value & 0xff]), ...ipv4 ?? []];
}

function parseIpv6(text: string): number[] | undefined {
  const halves = text.split("::");
  const head = parseGroups(halves[0], halves.length === 1);
  if (halves.length === 1) return head?.length === 16 ? head : undefined;
  const tail = parseGroups(halves[1], true);
  if (halves.length > 2 || head === undefined || tail === undefined) return undefined;
  const gap = 16 - head.length - tail.length;
  return gap >= 2 ? [...head, ...new Array(gap).fill(0), ...tail] : undefined;
}

/** The 4 or 16 bytes of an address with no zone; undefined if `text` is none. */
export function parseIp(text: string): Uint8Array | undefined {
  const bytes = parseIpv4(text) ?? parseIpv6(text);
  return bytes && Uint8Array.from(bytes);
}

/** The canonical text of 4 or 16 bytes. */
export function formatIp(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join(".");
  const groups = Array.from({ length: 8 }, (_, index) => (bytes[2 * index] << 8 | bytes[2 * index + 1]).toString(16));
  const text = groups.join(":");
  if (text.startsWith("0:0:0:0:0:ffff:")) return `::ffff:${bytes.subarray(12).join(".")}`;
  const [longestGap] = [...text.matchAll(/(^|:)0(:0)+(:|$)/g)]
    .sort((a, b) => b[0].replaceAll(":", "").length - a[0].replaceAll(":", "").length);
  if (longestGap === undefined) return text;
  return `${text.slice(0, longestGap.index)}::${text.slice(longestGap.index + longestGap[0].length)}`;
}
