import type { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { BarycastError } from '../../../common/errors.js';

const FORMAT = 1;

/**
 * The reports of one window, as integers. Any split, order or restore of the same reports gives the same
 * snapshot: format: uint32 | parameters: JSON | count: float | the subclass's state.
 */
export abstract class ReportSummary<Parameters = unknown> {
  /** Reports that were accepted: the crowd that the accountant may count. */
  count = 0;

  constructor(
    readonly parameters: Parameters,
    readonly reportBytes: number,
  ) {}

  static restore<Parameters>(
    snapshot: Uint8Array,
    schema: z.ZodType<Parameters>,
    open: (parameters: Parameters) => ReportSummary<Parameters>,
  ): ReportSummary<Parameters> {
    const reader = new ByteReader(snapshot, 'A summary of reports');
    reader.version(FORMAT);
    const summary = open(reader.json(schema));
    summary.count = reader.float();
    reader.expect(Number.isSafeInteger(summary.count) && summary.count >= 0, 'its count is not a count');
    summary.readState(reader);
    reader.end();
    return summary;
  }

  /** False, with nothing changed, for a malformed report. Keeps no reference to `report`. */
  add(report: Uint8Array): boolean {
    if (report.length !== this.reportBytes || !this.addToState(report)) return false;
    this.count++;
    return true;
  }

  /** The accepted reports of each of `Randomiser.tiers`. */
  tierCounts(): number[] {
    return [this.count];
  }

  /** `other` stays as it was. */
  merge(other: this): void {
    if (JSON.stringify(other.parameters) !== JSON.stringify(this.parameters)) {
      throw new BarycastError('STATE', 'Reports that were made under different parameters cannot be merged.');
    }
    this.mergeState(other);
    this.count += other.count;
  }

  snapshot(): Uint8Array {
    const writer = new ByteWriter().uint32(FORMAT).json(this.parameters).float(this.count);
    this.writeState(writer);
    return writer.finish();
  }

  /** Holds no kernel memory, but can be owned like any other summary. */
  dispose(): void {}

  protected abstract addToState(report: Uint8Array): boolean;
  protected abstract mergeState(other: this): void;
  protected abstract writeState(writer: ByteWriter): void;
  protected abstract readState(reader: ByteReader): void;
}
