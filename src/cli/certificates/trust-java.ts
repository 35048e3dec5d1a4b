// The cacerts file of the Java in JAVA_HOME, or else of the one in PATH.
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { findTool, holds, isWritable, type Root, runTool, type Stores } from "./trust-store.js";

const KEYTOOL = process.platform === "win32" ? "keytool.exe" : "keytool";

/** Every JDK ships with it. It guards against accidents, and is no secret. */
const USUAL_PASSWORD = "changeit";

export function javaStores(): Stores {
  const inPath = findTool(KEYTOOL);
  const home = process.env.JAVA_HOME || (inPath && dirname(dirname(realpathSync(inPath))));
  if (home === undefined) return { none: "Java was not found in JAVA_HOME or PATH" };
  const keytool = join(home, "bin", KEYTOOL);
  const place = ["lib/security/cacerts", "jre/lib/security/cacerts"].map((path) => join(home, path)).find(existsSync);
  if (place === undefined || !existsSync(keytool)) return { none: `${home} has no keytool and cacerts; set JAVA_HOME` };

  const command = [keytool, "-J-Duser.language=en", "-keystore", place, "-storepass", USUAL_PASSWORD];
  const change = (...args: string[]): void => void runTool([...command, ...args], { asRoot: !isWritable(place) });
  const aliasesOf = (root: Root): string[] =>
    runTool([...command, "-list", "-rfc"])
      .replaceAll("\r", "")
      .split(/^Alias name: /m)
      .filter((entry) => entry.includes("trustedCertEntry") && holds(entry, root))
      .map((entry) => entry.slice(0, entry.indexOf("\n")));
  return [
    {
      place,
      trusts: (root) => aliasesOf(root).length > 0,
      add: ({ file, label }) => change("-importcert", "-noprompt", "-alias", label, "-file", file),
      remove(root) {
        for (const alias of aliasesOf(root)) change("-delete", "-alias", alias);
      },
    },
  ];
}
