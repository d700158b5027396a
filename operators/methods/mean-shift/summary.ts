import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { Readings, Summary } from '../../contract.js';
import type { DensityTest } from './density-test.js';
import { Sample } from './sample.js';
import { Shifter } from './shifter.js';

const FORMAT = 1;

/** A pane's kernels. Stored, and carried, as format: uint32 | dims: uint32 | the sample | the kernels. */
export class KernelSummary implements Summary {
  private constructor(
    readonly sample: Sample,
    readonly shifter: Shifter,
  ) {}

  static empty(dims: number, test: DensityTest): KernelSummary {
    return new KernelSummary(new Sample(dims), new Shifter(dims, test));
  }

  static restore(bytes: Uint8Array, dims: number, test: DensityTest): KernelSummary {
    const reader = new ByteReader(bytes, 'A mean-shift summary');
    reader.version(FORMAT);
    reader.expect(reader.uint32() === dims, 'it has other features');
    return new KernelSummary(Sample.read(reader, dims), Shifter.read(reader, dims, test));
  }

  add({ coordinates }: Readings, from: number, to: number): void {
    this.sample.add(coordinates, from, to);
    this.shifter.insert(coordinates, from, to);
  }

  merge(other: KernelSummary): void {
    this.sample.merge(other.sample);
    this.shifter.merge(other.shifter);
  }

  snapshot(): Uint8Array {
    return this.shifter.write(this.sample.write(this.header())).finish();
  }

  carry(): Uint8Array {
    return this.shifter.writeActive(new Sample(this.sample.dims).write(this.header())).finish();
  }

  private header(): ByteWriter {
    return new ByteWriter().uint32(FORMAT).uint32(this.sample.dims);
  }

  dispose(): void {
    this.shifter.dispose();
  }
}
