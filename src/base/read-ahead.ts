/** Enough to keep the thread pool busy while this thread works through the results. */
const WINDOW = 64;

/** The results of `start` for each item in order, with the work on later items under way meanwhile. */
export async function* readAhead<Item, Result>(
  items: Iterable<Item>,
  start: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const underWay: Promise<Result>[] = [];
  for (const item of items) {
    const result = start(item);
    // Its failure is reported in its turn, or never if an earlier one ends the work.
    result.catch(() => {});
    if (underWay.push(result) > WINDOW) yield* underWay.splice(0, 1);
  }
  yield* underWay;
}
