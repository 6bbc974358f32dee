/**
 * Which override hooks are in force. The classes ask here; `IOOverrides` is the public, typed face.
 * @module
 */
import { type AsyncContext, createAsyncContext } from "../../ffi/runtime/node_api.ts";

/** One set of hooks, inside those of `outer`. */
interface Zone {
  readonly hooks: object;
  readonly outer: Zone | undefined;
}

/** The layers of hooks that some code sees. */
interface View {
  readonly zone: Zone | undefined;
  /** False inside a global hook. */
  readonly seesGlobal: boolean;
}

const OUTERMOST: View = { zone: undefined, seesGlobal: true };

/** The hooks that apply where no zone has its own. */
export const globalOverrides: { hooks: object | undefined } = { hooks: undefined };

let context: AsyncContext<View> | undefined;

function currentView(): View {
  return context?.getStore() ?? OUTERMOST;
}

function runWith<T>(view: View, body: () => T): T {
  return (context ??= createAsyncContext()).run(view, body);
}

/** Runs `body`, and all that it awaits or schedules, with `hooks` inside those now in force. */
export function runInZone<T>(hooks: object, body: () => T): T {
  const { zone, seesGlobal } = currentView();
  return runWith({ zone: { hooks, outer: zone }, seesGlobal }, body);
}

/** `callback`, tied to the hooks now in force. Queued work is resumed by whichever code ends the work before it. */
export function inThisZone<Values extends unknown[], T>(callback: (...values: Values) => T): (...values: Values) => T {
  const view = currentView();
  return (...values) => context === undefined ? callback(...values) : context.run(view, () => callback(...values));
}

/** The innermost hooks in force. */
export function currentHooks(): object | undefined {
  const { zone, seesGlobal } = currentView();
  return zone?.hooks ?? (seesGlobal ? globalOverrides.hooks : undefined);
}

type Hook<Result> = (...values: unknown[]) => Result;

/** A hook sees only the layers outside its own, so it can call what it replaces without calling itself. */
function hookOf<Result>(hooks: object | undefined, name: string, view: View): Hook<Result> | undefined {
  const hook = (hooks as Record<string, Hook<Result> | undefined> | undefined)?.[name];
  return hook && ((...values) => runWith(view, () => hook.apply(hooks, values)));
}

/** The innermost hook called `name`, if there is one. */
export function findHook<Result>(name: string): Hook<Result> | undefined {
  if (context === undefined && globalOverrides.hooks === undefined) return undefined;
  const { zone: innermost, seesGlobal } = currentView();
  for (let zone = innermost; zone !== undefined; zone = zone.outer) {
    const hook = hookOf<Result>(zone.hooks, name, { zone: zone.outer, seesGlobal });
    if (hook !== undefined) return hook;
  }
  return seesGlobal ? hookOf(globalOverrides.hooks, name, { zone: undefined, seesGlobal: false }) : undefined;
}
