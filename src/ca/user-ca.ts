import { isAbsolute, join } from "node:path";

/** The folder of the user's own CA, which need not exist. The XDG specification has a relative path ignored. */
export function userCaFolder(): string {
  const given = process.env.XDG_DATA_HOME ?? "";
  const data = isAbsolute(given) ? given : join(process.getBuiltinModule("node:os").homedir(), ".local", "share");
  return join(data, "certwright");
}
