/** A key cannot repeat, so `0.OU` and `1.OU` are how a type does. */
export function withoutOrdinal(key: string): string {
  return key.replace(/^[^.,:]*[.,:](?=.)/, "");
}
