import type { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { floatsAt, stageRows, useKernel } from '../../core/kernel/kernel.js';
import type { DensityTest } from './density-test.js';
import { packActiveRows, packRows, readPackedRows, rowLength, talliesOf } from './kernel-rows.js';
import type { Tally } from './tally.js';

const simd = useKernel(
  'shiftCreate',
  'shiftDestroy',
  'shiftClock',
  'shiftSet',
  'shiftSetSize',
  'shiftSetRows',
  'shiftSetLink',
  'shiftInsert',
  'shiftMerge',
);

const [TRIALS, DICTIONARY] = [0, 1];
const SETS = [DICTIONARY, TRIALS];

/**
 * One partition's kernels, accepted and on trial, which live in core/kernel/assembly/mean-shift.ts.
 * Stored as clock: float | the dictionary's rows: floats | the trials' rows: floats.
 */
export class Shifter {
  private handle: number;
  private readonly insertStaged = (points: number, count: number): void =>
    void simd.shiftInsert(this.handle, points, count);

  constructor(
    private readonly dims: number,
    { radius, trialLength, passMatches, maxKernels }: DensityTest,
    clock = 0,
  ) {
    const passActivity = Math.ceil(trialLength * passMatches);
    this.handle = simd.shiftCreate(dims, radius, trialLength, passActivity, maxKernels, clock);
  }

  /** Reads to the end, so that nothing can fail once kernel memory is held. */
  static read(reader: ByteReader, dims: number, test: DensityTest): Shifter {
    const clock = reader.float();
    reader.expect(Number.isSafeInteger(clock) && clock >= 0, 'its clock is impossible');
    const stored = SETS.map(() => readPackedRows(reader, dims, test.maxKernels));
    reader.end();

    const shifter = new Shifter(dims, test, clock);
    stored.forEach((packed, index) => {
      const set = simd.shiftSet(shifter.handle, SETS[index]);
      const rows = floatsAt(simd.shiftSetRows(set, packed.length), packed.length * rowLength(dims)).fill(0);
      packed.forEach((row, id) => rows.set(row, id * rowLength(dims)));
      simd.shiftSetLink(set, packed.length);
    });
    return shifter;
  }

  private rows(which: number): Float64Array {
    const set = simd.shiftSet(this.handle, which);
    const size = simd.shiftSetSize(set);
    return floatsAt(simd.shiftSetRows(set, size), size * rowLength(this.dims));
  }

  insert(coordinates: Float64Array, from: number, to: number): void {
    stageRows(coordinates, this.dims, from, to, this.insertStaged);
  }

  merge(other: Shifter): void {
    simd.shiftMerge(this.handle, other.handle);
  }

  /** Kernels on trial count too: several partitions together may hold enough where none does alone. */
  tallies(): Tally[] {
    return SETS.flatMap((which) => talliesOf(this.rows(which), this.dims, which === DICTIONARY));
  }

  write(writer: ByteWriter): ByteWriter {
    writer.float(simd.shiftClock(this.handle));
    for (const which of SETS) writer.floats(packRows(this.rows(which), this.dims));
    return writer;
  }

  /** As `write`, without this pane's tallies and the kernels that have faded. */
  writeActive(writer: ByteWriter): ByteWriter {
    const clock = simd.shiftClock(this.handle);
    writer.float(clock);
    for (const which of SETS) writer.floats(packActiveRows(this.rows(which), this.dims, clock));
    return writer;
  }

  dispose(): void {
    if (this.handle) simd.shiftDestroy(this.handle);
    this.handle = 0;
  }
}
