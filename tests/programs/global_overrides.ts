// Prints what `new File("f")` gives with global hooks, in a zone as well, and with none.
import { File, IOOverrides } from "../../mod.ts";

const prefixing = (prefix) => ({ createFile: (path) => new File(prefix + path) });
const hooks = prefixing("global-");
const report = () => console.log(`${new File("f").path} ${IOOverrides.current === hooks}`);

IOOverrides.global = hooks;
await new Promise((resolve) => setTimeout(resolve));
report();
IOOverrides.runZoned(report, prefixing("zone-"));
IOOverrides.global = null;
report();
