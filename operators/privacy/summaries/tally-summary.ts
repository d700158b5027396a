import type { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { ReportSummary } from './report-summary.js';

/** How a method's reports add up. */
export interface Tally {
  readonly reportBytes: number;
  /** The number of sums. */
  readonly size: number;
  /** The most by which one report moves a sum, up or down. */
  readonly largestStep: number;
  /** No report lowers a sum. */
  readonly onlyRises?: boolean;
  /** `report` has the right length. Returns false, before it changes any sum, if it is malformed. */
  add(report: Uint8Array, sums: Float64Array): boolean;
  /** For a tally that holds reports back to add them in bulk: adds those. Called before any sum is read. */
  flush?(sums: Float64Array): void;
}

/** Sums of whole numbers, which floats hold exactly up to 2^53. */
export class TallySummary<Parameters> extends ReportSummary<Parameters> {
  private readonly totals: Float64Array;

  constructor(
    parameters: Parameters,
    private readonly tally: Tally,
  ) {
    super(parameters, tally.reportBytes);
    this.totals = new Float64Array(tally.size);
  }

  get sums(): Float64Array {
    this.tally.flush?.(this.totals);
    return this.totals;
  }

  protected addToState(report: Uint8Array): boolean {
    return this.tally.add(report, this.totals);
  }

  protected mergeState(other: this): void {
    const { sums } = other;
    for (let at = 0; at < sums.length; at++) this.totals[at] += sums[at];
  }

  protected writeState(writer: ByteWriter): void {
    writer.floats(this.sums);
  }

  protected readState(reader: ByteReader): void {
    const sums = reader.floats();
    const limit = this.count * this.tally.largestStep;
    const least = this.tally.onlyRises ? 0 : -limit;
    reader.expect(sums.length === this.totals.length, 'it has the wrong number of sums');
    reader.expect(
      sums.every((sum) => Number.isInteger(sum) && sum >= least && sum <= limit),
      'its reports cannot add up to its sums',
    );
    this.totals.set(sums);
  }
}
