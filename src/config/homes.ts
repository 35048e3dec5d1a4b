import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";

/** Folders that hold a configuration whose paths start one level up. */
export const CONFIG_FOLDERS: readonly string[] = ["etc", "conf", "config", "configs", "cnf"];

/** The folder that a configuration's relative `path` starts from, where that is not the current one. */
export function homeOf(configPath: string, path: string): string | undefined {
  if (existsSync(path) || !existsSync(configPath)) return undefined;
  return [resolve(configPath), realPathOf(configPath)]
    .map((file) => dirname(file))
    .flatMap((folder) => (CONFIG_FOLDERS.includes(basename(folder)) ? [folder, dirname(folder)] : [folder]))
    .find((folder) => existsSync(resolve(folder, path)));
}

/** A pipe has none. */
function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}
