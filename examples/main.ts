// What `npm start` runs, on each runtime.
await import("./ordered_log.ts");
await import("./shared_counter.ts");
