import type { ByteReader, ByteWriter } from '../../../common/bytes.js';

const SIZE = 128;

/** In (0, 1), and a function of its argument alone, so that the sample has no generator to save. */
function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (((bits ^ (bits >>> 16)) >>> 0) + 0.5) / 2 ** 32;
}

/**
 * Counts a pane's readings and keeps a reservoir of them, from which a radius can be suggested.
 * Stored as count: float | the index of the next reading to keep: float | readings: floats.
 */
export class Sample {
  constructor(
    readonly dims: number,
    public count = 0,
    private next = 0,
    private values: number[] = [],
  ) {}

  static read(reader: ByteReader, dims: number): Sample {
    const [count, next, values] = [reader.float(), reader.float(), reader.floats()];
    const isCounted = Number.isSafeInteger(count) && Number.isSafeInteger(next) && next >= count;
    reader.expect(isCounted && values.length === Math.min(count, SIZE) * dims, 'its sample is impossible');
    return new Sample(dims, count, next, Array.from(values));
  }

  rows(): Float64Array {
    return Float64Array.from(this.values);
  }

  add(coordinates: Float64Array, from: number, to: number): void {
    const { dims, values } = this;
    const firstRow = from - this.count;
    this.count += to - from;
    while (this.next < this.count) {
      const index = this.next++;
      const slot = index < SIZE ? index : Math.floor(scramble(2 * index) * SIZE);
      for (let axis = 0; axis < dims; axis++)
        values[slot * dims + axis] = coordinates[(firstRow + index) * dims + axis];
      // Reading n is kept with chance SIZE / n, so the gaps can be drawn and the readings between skipped.
      if (index >= SIZE) this.next += Math.floor(index * (scramble(2 * index + 1) ** (-1 / SIZE) - 1));
    }
  }

  merge(other: Sample): void {
    const count = this.count + other.count;
    const size = Math.min(count, SIZE);
    const own = Math.round((size * this.count) / Math.max(count, 1));
    this.values = [...this.thinnedTo(own), ...other.thinnedTo(size - own)];
    this.count = this.next = count;
  }

  private thinnedTo(size: number): number[] {
    const { dims, values } = this;
    return Array.from({ length: size }, (_, at) => {
      const row = Math.floor((at * values.length) / dims / size);
      return values.slice(row * dims, (row + 1) * dims);
    }).flat();
  }

  write(writer: ByteWriter): ByteWriter {
    return writer.float(this.count).float(this.next).floats(this.rows());
  }
}
