// Three views of the same reports. How often each two bits are both set gives every table of one or two
// features. Larger tables and EM need whole patterns: all of them for small sets that the plan names, and
// otherwise those of a sample.
import { z } from 'zod';
import type { ByteReader, ByteWriter } from '../../../../common/bytes.js';
import { ReportSummary } from '../../../privacy/summaries/report-summary.js';
import { SampleSummary } from '../../../privacy/summaries/sample-summary.js';
import { type Tally, TallySummary } from '../../../privacy/summaries/tally-summary.js';
import { type BitParameters, bitsIn, MAX_PATTERN_BITS } from '../parameters.js';
import { bitAt, bitReportBytes, startsOf } from './randomiser.js';

export const SAMPLE_SIZE = 20_000;

/** The distinct patterns that a set of features' bits took. */
export interface Patterns {
  readonly counts: Float64Array;
  /** By feature of the set and by pattern, its bits as 0 and 1. Equal ones are the same array. */
  readonly bits: readonly (readonly Uint8Array[])[];
}

const pairIndex = (high: number, low: number): number => (high * (high + 1)) / 2 + low;

function onesIn(word: number): number {
  word -= (word >>> 1) & 0x55555555;
  word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
  return Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** The sums are the lower triangle of the bits' co-occurrences, and from `patternStarts` on each counted set's patterns. */
function layoutOf({ books, counted }: BitParameters): { patternStarts: number[]; size: number } {
  let size = pairIndex(bitsIn(books), 0);
  const patternStarts = counted.map((set) => {
    const start = size;
    size += 2 ** bitsIn(set.map((feature) => books[feature]));
    return start;
  });
  return { patternStarts, size };
}

function tallyOf(parameters: BitParameters): Tally {
  const { books, counted } = parameters;
  const [total, starts, { patternStarts, size }] = [bitsIn(books), startsOf(books), layoutOf(parameters)];
  // Each bit of up to 32 reports as one word, so that one AND counts a pair of bits in all of them.
  const columns = new Int32Array(total);
  const words = new Int32Array(books.length);
  let held = 0;
  const flush = (sums: Float64Array): void => {
    if (held === 0) return;
    for (let high = 0, at = 0; high < total; high++)
      for (let low = 0; low <= high; low++) sums[at++] += onesIn(columns[high] & columns[low]);
    columns.fill((held = 0));
  };
  return {
    reportBytes: bitReportBytes(books),
    size,
    largestStep: 1,
    onlyRises: true,
    add(report, sums) {
      for (let feature = 0; feature < books.length; feature++) {
        words[feature] = 0;
        for (let bit = 0, place = starts[feature]; bit < books[feature].bits; bit++, place++) {
          const value = bitAt(report, place);
          columns[place] |= value << held;
          if (bit < MAX_PATTERN_BITS) words[feature] |= value << bit;
        }
      }
      for (let set = 0; set < counted.length; set++) {
        let pattern = 0;
        for (const feature of counted[set]) pattern = (pattern << books[feature].bits) | words[feature];
        sums[patternStarts[set] + pattern]++;
      }
      if (++held === 32) flush(sums);
      return true;
    },
    flush,
  };
}

function openParts(parameters: BitParameters): [TallySummary<null>, SampleSummary<null>] {
  const bits = bitsIn(parameters.books);
  const sampling = {
    reportBytes: bitReportBytes(parameters.books),
    limit: SAMPLE_SIZE,
    isValid: (report: Uint8Array) => bits % 8 === 0 || report[bits >> 3] >> (bits % 8) === 0,
  };
  return [new TallySummary(null, tallyOf(parameters)), new SampleSummary(null, sampling)];
}

export class BitSummary extends ReportSummary<BitParameters> {
  private readonly tally: TallySummary<null>;
  private readonly sample: SampleSummary<null>;

  constructor(parameters: BitParameters) {
    super(parameters, bitReportBytes(parameters.books));
    [this.tally, this.sample] = openParts(parameters);
  }

  /** The number of reports in which the bits at both places were set. They may be the same place. */
  together(one: number, other: number): number {
    return this.tally.sums[pairIndex(Math.max(one, other), Math.min(one, other))];
  }

  /** Gives the patterns of any set of features. It holds the sample as it now is. */
  patternReader(): (set: readonly number[]) => Patterns {
    const { books, counted } = this.parameters;
    const starts = startsOf(books);
    let sample: Uint8Array[] | undefined;
    const sampled: string[][] = [];
    const textsOf = (feature: number): string[] =>
      (sampled[feature] ??= (sample ??= this.sample.sample()).map((report) => {
        let text = '';
        for (let bit = books[feature].bits - 1; bit >= 0; bit--) text += bitAt(report, starts[feature] + bit);
        return text;
      }));
    return (set) => {
      const widths = set.map((feature) => books[feature].bits);
      const counts = new Map<string, number>();
      const known = counted.findIndex((each) => each.join() === set.join());
      if (known >= 0) {
        const [start, bits] = [
          layoutOf(this.parameters).patternStarts[known],
          bitsIn(set.map((each) => books[each])),
        ];
        this.tally.sums.subarray(start, start + 2 ** bits).forEach((count, pattern) => {
          if (count > 0) counts.set(pattern.toString(2).padStart(bits, '0'), count);
        });
      } else {
        const texts = set.map(textsOf);
        for (let at = 0; at < texts[0].length; at++) {
          const pattern = texts.map((each) => each[at]).join('');
          counts.set(pattern, (counts.get(pattern) ?? 0) + 1);
        }
      }
      return splitPatterns(counts, widths);
    };
  }

  protected addToState(report: Uint8Array): boolean {
    return this.sample.add(report) && this.tally.add(report);
  }

  protected mergeState(other: this): void {
    this.tally.merge(other.tally);
    this.sample.merge(other.sample);
  }

  protected writeState(writer: ByteWriter): void {
    writer.bytes(this.tally.snapshot()).bytes(this.sample.snapshot());
  }

  protected readState(reader: ByteReader): void {
    for (const part of [this.tally, this.sample]) {
      ReportSummary.restore(reader.bytes(), z.null(), () => part);
      reader.expect(part.count === this.count, 'its parts count different numbers of reports');
    }
  }
}

/** A pattern is the features' bits as binary numbers, end to end. */
function splitPatterns(counts: ReadonlyMap<string, number>, widths: readonly number[]): Patterns {
  const arrays = new Map<string, Uint8Array>();
  let end = 0;
  const bits = widths.map((width) => {
    end += width;
    return [...counts.keys()].map((pattern) => {
      const text = pattern.slice(end - width, end);
      if (!arrays.has(text)) arrays.set(text, Uint8Array.from(text, Number).reverse());
      return arrays.get(text)!;
    });
  });
  return { counts: Float64Array.from(counts.values()), bits };
}
