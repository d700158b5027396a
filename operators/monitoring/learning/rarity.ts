import { floats } from '../baseline.js';

/** A rare block is at most this much likelier to be kept, or else passages would crowd out the modes. */
const MOST_IMPORTANCE = 6;
/** Two blocks are alike if their bounds differ by less than this share of all readings' range, beside their noise. */
const LEEWAY = 1 / 6;

/** How unusual a block is among those of a sample. It goes by headers of `length` floats, as sample.ts lays them out. */
export class Rarity {
  private readonly leeways: number[];

  constructor(
    private readonly headers: Float64Array,
    private readonly length: number,
    private readonly threshold: number,
  ) {
    this.leeways = floats(length);
    for (let at = 2; at < length; at += 2) {
      let low = Infinity;
      let high = -Infinity;
      for (let from = at; from < headers.length; from += length) {
        if (headers[from] < low) low = headers[from];
        if (headers[from + 1] > high) high = headers[from + 1];
      }
      this.leeways[at] = LEEWAY * (high - low);
    }
  }

  /** For the header that starts at `first` in `own`. */
  importanceOf(own: Float64Array, first: number): number {
    const { headers, length, leeways, threshold } = this;
    let like = 1;
    let all = 1;
    for (let start = 0; start < headers.length; start += length) {
      let at = 2;
      for (; at < length; at += 2) {
        const low = headers[start + at];
        const high = headers[start + at + 1];
        const leeway = leeways[at] + Math.min(high - low, own[first + at + 1] - own[first + at]) / 2;
        if (Math.abs(low - own[first + at]) > leeway || Math.abs(high - own[first + at + 1]) > leeway) break;
      }
      const weight = Math.max(1, threshold / headers[start + 1]);
      all += weight;
      if (at === length) like += weight;
    }
    return Math.min(MOST_IMPORTANCE, Math.sqrt(all / like));
  }
}
