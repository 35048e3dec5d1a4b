// The three forms of the `database` setting: a path, `sqlite:PATH` and `postgres://...`.

export function isSqlLedger(database: string): boolean {
  return /^(?:sqlite:|postgres(?:ql)?:\/\/)/i.test(database);
}

export function sqlitePath(database: string): string | undefined {
  return /^sqlite:(?:\/\/)?(.*)$/is.exec(database)?.[1];
}

/** Without any password, even in a URL that is malformed. */
export function ledgerName(database: string): string {
  if (!isSqlLedger(database) || sqlitePath(database) !== undefined) return database;
  return database.replace(/([?&]\w*password=)[^&]*/gi, "$1***").replace(/^(\w+:\/\/[^:@/]*):.*@/s, "$1:***@");
}
