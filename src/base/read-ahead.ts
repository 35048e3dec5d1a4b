/** Enough to keep other threads busy while this one works through the results. */
const GROUP = 128;
const GROUPS_AHEAD = 3;

/** The results of `start` in order, a group at a time, with the work on later items under way meanwhile. */
export async function* readAhead<Item, Result>(
  items: readonly Item[],
  start: (item: Item) => Promise<Result>,
): AsyncGenerator<Result[]> {
  const underWay: Promise<PromiseSettledResult<Result>[]>[] = [];
  for (let started = 0; started < items.length || underWay.length > 0; ) {
    for (; started < items.length && underWay.length < GROUPS_AHEAD; started += GROUP) {
      underWay.push(Promise.allSettled(items.slice(started, started + GROUP).map(start)));
    }
    const results: Result[] = [];
    for (const outcome of (await underWay.shift()) ?? []) {
      if (outcome.status === "fulfilled") {
        results.push(outcome.value);
        continue;
      }
      // A failure is reported in its turn, or never if an earlier one ends the work.
      yield results;
      throw outcome.reason;
    }
    yield results;
  }
}
