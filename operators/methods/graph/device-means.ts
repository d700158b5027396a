import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { BarycastError } from '../../../common/errors.js';
import type { Readings, Summary } from '../../contract.js';

const FORMAT = 1;
const HEAD = 2;
/** Beyond any mean of readings, and small enough to square. */
const MAX_MEAN = 1e101;
const deviceList = z.array(z.string());

export interface MeansShape {
  readonly dims: number;
  readonly maxDevices: number;
}

export interface DeviceMean {
  readonly device: string;
  readonly count: number;
  /** The sum of its readings' squared distances from their mean. */
  readonly scatter: number;
  /** A view: read it only. */
  readonly mean: Float64Array;
}

/**
 * The mean of each device's readings. Stored as format: uint32 | devices: JSON | rows: floats, where a row
 * is  count | scatter | mean[dims].
 */
export class DeviceMeans implements Summary {
  private rows: Float64Array = new Float64Array(0);
  /** Where each device's row starts. */
  private readonly starts = new Map<string, number>();
  private readonly stride: number;

  constructor(private readonly shape: MeansShape) {
    this.stride = HEAD + shape.dims;
  }

  static restore(snapshot: Uint8Array, shape: MeansShape): DeviceMeans {
    const reader = new ByteReader(snapshot, "A summary of devices' means");
    const self = new DeviceMeans(shape);
    reader.version(FORMAT);
    const [devices, rows] = [reader.json(deviceList), reader.floats()];
    reader.end();
    reader.expect(rows.length === devices.length * self.stride, 'it has other features');
    const isSound = (value: number, at: number): boolean => {
      if (at % self.stride >= HEAD) return Math.abs(value) <= MAX_MEAN;
      return at % self.stride === 0 ? Number.isSafeInteger(value) && value > 0 : value >= 0;
    };
    reader.expect(rows.every(isSound), 'it holds a row that no readings could give');
    self.rows = rows;
    for (const device of devices) self.startOf(device);
    reader.expect(self.starts.size === devices.length, 'it names a device twice');
    return self;
  }

  add({ coordinates, dims, devices }: Readings, from: number, to: number): void {
    for (let row = from; row < to; row++) this.absorb(devices![row], 1, 0, coordinates, row * dims);
  }

  merge(other: DeviceMeans): void {
    for (const { device, count, scatter, mean } of other) this.absorb(device, count, scatter, mean, 0);
  }

  /** A running mean, unlike a sum, keeps a constant reading exact and the scatter accurate far from zero. */
  private absorb(device: string, count: number, scatter: number, source: Float64Array, from: number): void {
    const start = this.startOf(device);
    const { rows } = this;
    const share = count / (rows[start] + count);
    let gap = 0;
    for (let axis = 0; axis < this.shape.dims; axis++) {
      const step = source[from + axis] - rows[start + HEAD + axis];
      rows[start + HEAD + axis] += share * step;
      gap += step * step;
    }
    rows[start + 1] += scatter + rows[start] * share * gap;
    rows[start] += count;
  }

  private startOf(device: string): number {
    let start = this.starts.get(device);
    if (start !== undefined) return start;
    if (this.starts.size === this.shape.maxDevices) {
      throw new BarycastError(
        'LIMIT',
        `A window has readings from more than ${this.shape.maxDevices} devices. ` +
          'Check that "device" names the nodes of the graph, or raise operator.maxDevices.',
      );
    }
    this.starts.set(device, (start = this.starts.size * this.stride));
    if (start === this.rows.length) {
      const grown = new Float64Array(2 * start + this.stride);
      grown.set(this.rows);
      this.rows = grown;
    }
    return start;
  }

  *[Symbol.iterator](): Generator<DeviceMean> {
    const { rows, stride } = this;
    for (const [device, start] of this.starts) {
      const mean = rows.subarray(start + HEAD, start + stride);
      yield { device, count: rows[start], scatter: rows[start + 1], mean };
    }
  }

  snapshot(): Uint8Array {
    const rows = this.rows.subarray(0, this.starts.size * this.stride);
    return new ByteWriter()
      .uint32(FORMAT)
      .json([...this.starts.keys()])
      .floats(rows)
      .finish();
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }
}
