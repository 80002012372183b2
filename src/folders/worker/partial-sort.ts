const COMPARISONS_PER_PAUSE = 2048;

/**
 * Rearranges `items` so that those from `from` to `to` (exclusive) are as a full sort would leave them, with all
 * smaller items before them and all larger ones after. No two items may compare as equal.
 *
 * This is a quicksort that skips the partitions outside the range, so one page of a long list takes linear time.
 * It yields about once a millisecond: `Array.prototype.sort` would block the worker's other shares for seconds.
 */
export function* partialSort<T>(
  items: T[],
  compare: (a: T, b: T) => number,
  from: number,
  to: number,
): Generator<undefined> {
  const swap = (a: number, b: number): void => {
    const item = items[a] as T;
    items[a] = items[b] as T;
    items[b] = item;
  };
  const partitions = [{ start: 0, end: items.length }];
  let comparisons = 0;
  for (let partition = partitions.pop(); partition; partition = partitions.pop()) {
    const { start, end } = partition;
    if (end - start < 2 || end <= from || start >= to) continue;
    // The pivot is random, so that no choice of file names makes this quadratic.
    swap(start + Math.floor(Math.random() * (end - start)), end - 1);
    const pivot = items[end - 1] as T;
    let boundary = start;
    for (let index = start; index < end - 1; index++) {
      if (compare(items[index] as T, pivot) < 0) swap(index, boundary++);
      if (++comparisons % COMPARISONS_PER_PAUSE === 0) yield;
    }
    swap(boundary, end - 1);
    partitions.push({ start, end: boundary }, { start: boundary + 1, end });
  }
}
