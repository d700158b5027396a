// What each unit has sent in a pane, as exact integers. Stored as
//   format: uint32 | shape: text | rows: floats | the rows' devices: JSON lists, one after another
// where a row is  group · 2^32 + tag | count | sums[dims], in steps.  A tag is a cell, or else a hash.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { Summary } from '../../contract.js';
import type { GroupedReadings } from '../../privacy/central/central-contract.js';
import { mix } from '../../privacy/numerics/public-hash.js';
import { cellOf, middlesOf } from './cells.js';
import { type Population, STEPS, stepsOf, unitsAt } from './population.js';

const FORMAT = 1;
const TAGS = 2 ** 32;
const HEAD = 2;
const DEVICES_PER_LIST = 65_536;
/** Shedding waits for this many times the limit, so that it is rare. */
const SHED_AT = 1.25;
const deviceList = z.array(z.string()).min(1);

export type Shape = { readonly dims: number } & (
  | { readonly rowPer: 'cell'; readonly slices: number }
  | { readonly rowPer: 'device' | 'reading'; readonly limit: number }
);

function hashOf(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

/**
 * Whatever the order of adding and merging, the populations hold the same units. A device that names several
 * groups counts in the first that is declared. Beyond the limit, the units with the lowest hashes are kept.
 */
export class Contributions implements Summary {
  private rows: Float64Array = new Float64Array(0);
  private length = 0;
  private devices: string[] = [];
  /** From a device, or a cell's first value, to where its row starts. Built when first needed. */
  private index: Map<string | number, number> | undefined;
  private readonly stride: number;

  constructor(private readonly shape: Shape) {
    this.stride = HEAD + shape.dims;
  }

  static restore(snapshot: Uint8Array, shape: Shape): Contributions {
    const reader = new ByteReader(snapshot, 'A summary of contributions');
    const self = new Contributions(shape);
    reader.version(FORMAT);
    reader.expect(reader.text() === self.signature(), 'it was built with other settings');
    self.rows = reader.floats();
    self.length = self.rows.length;
    reader.expect(self.isSound(), 'it holds a row that no readings could give');
    while (shape.rowPer === 'device' && self.devices.length < self.length / self.stride)
      for (const device of reader.json(deviceList)) self.devices.push(device);
    reader.expect(self.devices.length <= self.length / self.stride, 'it has more devices than rows');
    reader.end();
    return self;
  }

  private signature(): string {
    const { shape } = this;
    return `${shape.rowPer} ${shape.dims} ${shape.rowPer === 'cell' ? shape.slices : shape.limit}`;
  }

  private isSound(): boolean {
    const { rows, stride } = this;
    let isSound = rows.length % stride === 0;
    for (let start = 0; isSound && start < rows.length; start += stride) {
      const count = rows[start + 1];
      isSound = Number.isSafeInteger(rows[start]) && rows[start] >= 0 && Number.isInteger(count);
      isSound &&= count >= 1 && count < TAGS;
      for (let at = start + HEAD; at < start + stride; at++)
        isSound &&= Number.isInteger(rows[at]) && Math.abs(rows[at]) <= count * STEPS;
    }
    return isSound;
  }

  add({ coordinates, dims, timesMs, devices, groups }: GroupedReadings, from: number, to: number): void {
    const { shape } = this;
    const [row, point] = [new Float64Array(this.stride).fill(1), new Float64Array(dims)];
    for (let reading = from; reading < to; reading++) {
      // The time is in a reading's hash, or equal readings would be shed all together.
      let tag = timesMs[reading] >>> 0;
      for (let axis = 0; axis < dims; axis++) {
        const steps = (row[HEAD + axis] = stepsOf(coordinates[reading * dims + axis]));
        point[axis] = steps / STEPS;
        tag = mix(tag, steps);
      }
      if (shape.rowPer === 'cell') tag = cellOf(point, 0, dims, shape.slices);
      else if (shape.rowPer === 'device') tag = hashOf(devices![reading]);
      row[0] = (groups?.[reading] ?? 0) * TAGS + tag;
      this.take(row, 0, devices?.[reading]);
    }
  }

  merge(other: Contributions): void {
    for (let start = 0; start < other.length; start += this.stride)
      this.take(other.rows, start, other.devices[start / this.stride]);
  }

  private take(source: Float64Array, from: number, device: string | undefined): void {
    const { stride, shape } = this;
    const key = shape.rowPer === 'device' ? device! : source[from];
    const start = shape.rowPer === 'reading' ? undefined : this.indexed().get(key);
    if (start === undefined) {
      if (this.length === this.rows.length) {
        const grown = new Float64Array(2 * this.length + stride);
        grown.set(this.rows);
        this.rows = grown;
      }
      this.index?.set(key, this.length);
      if (shape.rowPer === 'device') this.devices.push(device!);
      for (let at = 0; at < stride; at++) this.rows[this.length++] = source[from + at];
      if (shape.rowPer !== 'cell' && this.length > SHED_AT * shape.limit * stride) this.shed();
    } else if (source[from] < this.rows[start]) {
      this.rows.set(source.subarray(from, from + stride), start);
    } else if (source[from] === this.rows[start]) {
      for (let at = 1; at < stride; at++) this.rows[start + at] += source[from + at];
    }
  }

  private indexed(): Map<string | number, number> {
    if (this.index) return this.index;
    this.index = new Map();
    for (let start = 0; start < this.length; start += this.stride)
      this.index.set(this.devices[start / this.stride] ?? this.rows[start], start);
    return this.index;
  }

  /** Where the rows start that count. Their order is total, so one more unit displaces one other at most. */
  private kept(): number[] {
    const { rows, stride, shape, devices } = this;
    const starts: number[] = [];
    for (let start = 0; start < this.length; start += stride) starts.push(start);
    if (shape.rowPer === 'cell' || starts.length <= shape.limit) return starts;

    const edge = Uint32Array.from(starts, (start) => rows[start]).sort()[shape.limit];
    const below = starts.filter((start) => rows[start] % TAGS < edge);
    const tied = starts.filter((start) => rows[start] % TAGS === edge);
    tied.sort((a, b) => {
      if (shape.rowPer === 'device') return devices[a / stride] < devices[b / stride] ? -1 : 1;
      let at = 0;
      while (at < stride - 1 && rows[a + at] === rows[b + at]) at++;
      return rows[a + at] - rows[b + at];
    });
    return below.concat(tied.slice(0, shape.limit - below.length));
  }

  /** A device that returns after it was shed has only part of its sum, but its hash keeps it out for good. */
  private shed(): void {
    const { rows, stride, devices } = this;
    const kept = this.kept();
    this.rows = new Float64Array((this.length = kept.length * stride));
    kept.forEach((start, row) => this.rows.set(rows.subarray(start, start + stride), row * stride));
    if (devices.length > 0) this.devices = kept.map((start) => devices[start / stride]);
    this.index = undefined;
  }

  /** For each group that has units, by its place. A device is the mean of its clipped readings. */
  populations(): Map<number, Population> {
    const byGroup: (number[] | undefined)[] = [];
    for (const start of this.kept()) (byGroup[Math.floor(this.rows[start] / TAGS)] ??= []).push(start);
    return new Map(
      Object.entries(byGroup).map(([group, starts]) => [Number(group), this.populationOf(starts!)]),
    );
  }

  private populationOf(starts: number[]): Population {
    const { rows, shape } = this;
    const { dims } = shape;
    const sums = new Float64Array(starts.length * dims);
    starts.forEach((start, row) => {
      const count = shape.rowPer === 'cell' ? 1 : rows[start + 1];
      for (let axis = 0; axis < dims; axis++)
        sums[row * dims + axis] = Math.trunc(rows[start + HEAD + axis] / count) / STEPS;
    });
    if (shape.rowPer !== 'cell') return unitsAt(sums, dims);
    const cells = starts.map((start) => rows[start] % TAGS);
    const weights = Float64Array.from(starts, (start) => rows[start + 1]);
    return { dims, coordinates: middlesOf(cells, dims, shape.slices), weights, sums };
  }

  snapshot(): Uint8Array {
    const writer = new ByteWriter().uint32(FORMAT).text(this.signature());
    writer.floats(this.rows.subarray(0, this.length));
    for (let from = 0; from < this.devices.length; from += DEVICES_PER_LIST)
      writer.json(this.devices.slice(from, from + DEVICES_PER_LIST));
    return writer.finish();
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }
}
