/** The most ports that a pool can have: one bit each in a word of shared memory. */
export const MAX_PORTS = 32;

/** What `IOService.configure` sets, for this thread. */
export const settings = { maxPorts: MAX_PORTS, spin: true };

let hasSpareCore: boolean | undefined;

/** Whether busy-waiting is allowed. On one core it could only delay the thread that is being waited for. */
export function maySpin(): boolean {
  return settings.spin && (hasSpareCore ??= navigator.hardwareConcurrency > 1);
}
