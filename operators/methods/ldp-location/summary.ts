import { z } from 'zod';
import type { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { sumOf } from '../../core/geometry/points.js';
import { addToLine, LINE_SUMS } from '../../privacy/estimators/fleet-mean.js';
import { ReportSummary } from '../../privacy/summaries/report-summary.js';
import { SampleSummary } from '../../privacy/summaries/sample-summary.js';
import { type Tally, TallySummary } from '../../privacy/summaries/tally-summary.js';
import { type LocationParameters, PSEUDONYM_BYTES, readCells, reportBytesOf } from './parameters.js';

function isValid({ axes }: LocationParameters, report: Uint8Array): boolean {
  return readCells(report).every((cell, axis) => cell < axes[axis].cells);
}

/** Counts of the pairs of cells in bins, the second axis changing fastest | each axis's sums for its mean */
function tallyOf(parameters: LocationParameters): Tally {
  const { axes, bins } = parameters;
  return {
    reportBytes: reportBytesOf(parameters),
    size: bins ** 2 + 2 * LINE_SUMS,
    largestStep: Math.max(axes[0].cells, axes[1].cells) ** 2,
    add(report, sums) {
      if (!isValid(parameters, report)) return false;
      const [row, column] = readCells(report).map((cell, axis) => {
        addToLine(sums, bins ** 2 + axis * LINE_SUMS, cell, axes[axis].cells);
        return Math.floor((cell * bins) / axes[axis].cells);
      });
      sums[row * bins + column]++;
      return true;
    },
  };
}

/** Chosen by pseudonym alone, so that the same devices are followed from window to window. */
function openTracks(parameters: LocationParameters): SampleSummary<null> {
  return new SampleSummary(null, {
    reportBytes: reportBytesOf(parameters),
    limit: parameters.maxTracks!,
    keyBytes: PSEUDONYM_BYTES,
    isValid: (report) => isValid(parameters, report),
  });
}

export class LocationSummary extends TallySummary<LocationParameters> {
  private tracks: SampleSummary<null> | undefined;

  constructor(parameters: LocationParameters) {
    super(parameters, tallyOf(parameters));
    if (parameters.maxTracks) this.tracks = openTracks(parameters);
  }

  binCounts(): Float64Array {
    return this.sums.subarray(0, this.parameters.bins ** 2);
  }

  sumsOf(axis: number): Float64Array {
    const start = this.parameters.bins ** 2 + axis * LINE_SUMS;
    return this.sums.subarray(start, start + LINE_SUMS);
  }

  trackedReports(): Uint8Array[] {
    return this.tracks?.sample() ?? [];
  }

  protected override addToState(report: Uint8Array): boolean {
    return super.addToState(report) && (this.tracks?.add(report) ?? true);
  }

  protected override mergeState(other: this): void {
    super.mergeState(other);
    this.tracks?.merge(other.tracks!);
  }

  protected override writeState(writer: ByteWriter): void {
    super.writeState(writer);
    if (this.tracks) writer.bytes(this.tracks.snapshot());
  }

  protected override readState(reader: ByteReader): void {
    super.readState(reader);
    const counts = this.binCounts();
    const totals = [sumOf(counts), this.sumsOf(0)[0], this.sumsOf(1)[0]];
    reader.expect(
      counts.every((count) => count >= 0) && totals.every((total) => total === this.count),
      'its cells do not add up to its count',
    );
    if (!this.tracks) return;
    const open = (): SampleSummary<null> => openTracks(this.parameters);
    this.tracks = ReportSummary.restore(reader.bytes(), z.null(), open) as SampleSummary<null>;
  }
}
