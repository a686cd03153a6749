/** Where each row goes, when rows are put in the order of their series and then of their times. */
export class RowOrder {
  /** Of each row. */
  readonly places: Int32Array;
  readonly #sorted: readonly number[];
  /** The place after the last row of each of `#sorted`. */
  readonly #ends: Int32Array;

  /** `seriesOf` has each row's series, and becomes `places`. Until `sortByTime`, a series' rows keep their order. */
  constructor(seriesOf: Int32Array, sorted: readonly number[]) {
    const next = new Int32Array(sorted.length);
    for (let row = 0; row < seriesOf.length; row++) next[seriesOf[row]!]!++;
    this.#ends = new Int32Array(sorted.length);
    let end = 0;
    for (const [rank, series] of sorted.entries()) {
      const start = end;
      end += next[series]!;
      next[series] = start;
      this.#ends[rank] = end;
    }
    for (let row = 0; row < seriesOf.length; row++) seriesOf[row] = next[seriesOf[row]!]!++;
    this.places = seriesOf;
    this.#sorted = sorted;
  }

  /** `times` are in the rows' present places. Gives up, and returns false, if a series has a time twice. */
  sortByTime(times: Float64Array): boolean {
    const moves = new Int32Array(times.length);
    let start = 0;
    for (const end of this.#ends) {
      const order: number[] = [];
      let rises = true;
      for (let place = start; place < end; place++) {
        order.push(place);
        if (place > start && times[place]! <= times[place - 1]!) rises = false;
      }
      // An array's sort, unlike a typed array's, is quick on what is nearly in order.
      if (!rises) order.sort((a, b) => times[a]! - times[b]!);
      for (let index = 0; index < order.length; index++) {
        if (index > 0 && times[order[index]!] === times[order[index - 1]!]) return false;
        moves[order[index]!] = start + index;
      }
      start = end;
    }
    const { places } = this;
    for (let row = 0; row < places.length; row++) places[row] = moves[places[row]!]!;
    return true;
  }

  /** Visits each series that has places from `start` up to `end`, with those places. */
  forEachRun(start: number, end: number, visit: (series: number, from: number, to: number) => void): void {
    const ends = this.#ends;
    for (let rank = ends.findIndex((last) => last > start), from = start; from < end; from = ends[rank++]!) {
      visit(this.#sorted[rank]!, from, Math.min(end, ends[rank]!));
    }
  }
}
