import { asBuffer, type ByteReader, type ByteWriter } from '../../../common/bytes.js';
import { mix } from '../numerics/public-hash.js';
import { ReportSummary } from './report-summary.js';

export interface Sampling {
  readonly reportBytes: number;
  readonly limit: number;
  /** How many of a report's first bytes decide whether it is kept. Default: all. */
  readonly keyBytes?: number;
  isValid(report: Uint8Array): boolean;
}

interface Tagged {
  readonly tag: number;
  readonly report: Uint8Array;
}

/** Keeps the reports with the smallest hashes: a fair sample that does not depend on their order. */
export class SampleSummary<Parameters> extends ReportSummary<Parameters> {
  private kept: Tagged[] = [];

  constructor(
    parameters: Parameters,
    private readonly sampling: Sampling,
  ) {
    super(parameters, sampling.reportBytes);
  }

  sample(): Uint8Array[] {
    return this.smallest().map(({ report }) => report);
  }

  private smallest(): Tagged[] {
    return this.kept
      .toSorted((a, b) => a.tag - b.tag || Buffer.compare(a.report, b.report))
      .slice(0, this.sampling.limit);
  }

  protected addToState(report: Uint8Array): boolean {
    if (!this.sampling.isValid(report)) return false;
    const key = report.subarray(0, this.sampling.keyBytes);
    this.kept.push({ tag: key.reduce((tag, byte) => mix(tag, byte), 0), report: new Uint8Array(report) });
    if (this.kept.length >= 2 * this.sampling.limit) this.kept = this.smallest();
    return true;
  }

  protected mergeState(other: this): void {
    this.kept = this.kept.concat(other.kept);
    this.kept = this.smallest();
  }

  protected writeState(writer: ByteWriter): void {
    writer.bytes(Buffer.concat(this.sample()));
  }

  protected readState(reader: ByteReader): void {
    const bytes = asBuffer(reader.bytes());
    const expected = Math.min(this.count, this.sampling.limit) * this.reportBytes;
    reader.expect(bytes.length === expected, 'its sample does not match its count');
    for (let at = 0; at < bytes.length; at += this.reportBytes) {
      reader.expect(
        this.addToState(bytes.subarray(at, at + this.reportBytes)),
        'it holds a malformed report',
      );
    }
  }
}
