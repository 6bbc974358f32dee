// Prints the system's directory for temporary files.
import { Directory } from "../../mod.ts";

console.log(Directory.systemTemp.path);
