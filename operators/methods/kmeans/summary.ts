import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { BarycastError } from '../../../common/errors.js';
import type { Readings, Summary } from '../../contract.js';
import type { WeightedPoints } from '../../core/geometry/points.js';
import { checkBlockSize } from '../../core/kernel/kernel.js';

const FORMAT = 1;

export interface StoreShape {
  readonly dims: number;
  readonly maxReadings: number;
}

/** Every reading, in order. Stored as format: uint32 | dims: uint32 | coordinates: floats. */
export class ReadingStore implements Summary {
  private buffer: Float64Array = new Float64Array(0);
  private length = 0;

  constructor(private readonly shape: StoreShape) {}

  static restore(snapshot: Uint8Array, shape: StoreShape): ReadingStore {
    const reader = new ByteReader(snapshot, 'A store of readings');
    reader.version(FORMAT);
    reader.expect(reader.uint32() === shape.dims, 'it has other features');
    const coordinates = reader.floats();
    reader.expect(coordinates.length % shape.dims === 0, 'its last reading is incomplete');
    reader.end();
    const store = new ReadingStore(shape);
    store.checkRoom(coordinates.length);
    store.buffer = coordinates;
    store.length = coordinates.length;
    return store;
  }

  add({ coordinates, dims }: Readings, from: number, to: number): void {
    this.append(coordinates.subarray(from * dims, to * dims));
  }

  merge(other: ReadingStore): void {
    this.append(other.coordinates());
  }

  /** The coordinates are a view: read them only. */
  points(): WeightedPoints {
    const { dims } = this.shape;
    return { dims, coordinates: this.coordinates(), weights: new Float64Array(this.length / dims).fill(1) };
  }

  snapshot(): Uint8Array {
    return new ByteWriter().uint32(FORMAT).uint32(this.shape.dims).floats(this.coordinates()).finish();
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }

  private coordinates(): Float64Array {
    return this.buffer.subarray(0, this.length);
  }

  private append(values: Float64Array): void {
    const length = this.length + values.length;
    this.checkRoom(length);
    if (length > this.buffer.length) {
      const { dims, maxReadings } = this.shape;
      const grown = new Float64Array(Math.min(maxReadings * dims, Math.max(length, 2 * this.buffer.length)));
      grown.set(this.coordinates());
      this.buffer = grown;
    }
    this.buffer.set(values, this.length);
    this.length = length;
  }

  private checkRoom(length: number): void {
    const { dims, maxReadings } = this.shape;
    if (length > maxReadings * dims) {
      throw new BarycastError(
        'LIMIT',
        `A window has more than ${maxReadings} readings, and the method kmeans keeps every one. ` +
          'Use the method bico, which takes any number in fixed memory, or raise operator.maxReadings.',
      );
    }
    checkBlockSize(length * 8, 'The method bico takes any number of readings; with kmeans, this window');
  }
}
