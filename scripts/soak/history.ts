import type { Disk, Job, Report, Usage } from "./protocol.ts";

/**
 * All that one process has reported.
 *
 * @example
 * ```ts
 * const history = new History("deno", job);
 * history.note({ kind: "updated", disk: "roomy", count: 1 });
 * ```
 */
export class History {
  readonly appended: Record<Disk, number[]> = { roomy: [], small: [] };
  readonly updated: Record<Disk, number> = { roomy: 0, small: 0 };
  readonly increments: { record: number; value: number }[] = [];
  readonly usages: Usage[] = [];
  readonly counts: Record<string, number> = {};
  readonly failures: string[] = [];
  readonly name: string;
  wasKilled = false;

  constructor(runtime: string, readonly job: Job) {
    this.name = `${runtime}, ${job.role}`;
  }

  note(report: Report): void {
    switch (report.kind) {
      case "appended":
        return void this.appended[report.disk].push(...report.numbers);
      case "updated":
        return void (this.updated[report.disk] = report.count);
      case "incremented":
        return void this.increments.push(report);
      case "failed":
        return void this.failures.push(report.why);
      case "rested":
        this.usages.push(report.usage);
        for (const [event, count] of Object.entries(report.counts)) {
          this.counts[event] = (this.counts[event] ?? 0) + count;
        }
    }
  }
}
