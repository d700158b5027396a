import type { Readings } from '../../operators/core/summary.js';
import type { GroupedReadings } from '../../operators/privacy/central/central-contract.js';
import type { Job } from '../pipeline/compile.js';
import { attributeField, deviceSourceOf } from '../pipeline/fields.js';
import type { DecodedReading } from './reading-decoder.js';

const BUFFERED_FLOATS = 16_384;

/** Readings in a row for one target wait here in columns, to reach its summary in one call. */
export class ReadingBuffer<Target> {
  /** Of the readings that wait, and of the last that did. */
  target: Target | undefined;
  private count = 0;
  private readonly columns: GroupedReadings;

  constructor(
    { pipeline, space: { dims }, central }: Job,
    private readonly deliver: (target: Target, readings: Readings, count: number) => void,
  ) {
    const rows = Math.ceil(BUFFERED_FLOATS / dims);
    this.columns = {
      dims,
      coordinates: new Float64Array(rows * dims),
      timesMs: new Float64Array(rows),
      devices: deviceSourceOf(pipeline) && [],
      attributes: attributeField(pipeline) === undefined ? undefined : [],
      groups: central && new Uint16Array(rows),
    };
  }

  /** Delivers what waits for the old target first. */
  aimAt(target: Target | undefined): void {
    this.flush();
    this.target = target;
  }

  /** `place` is that of its group, for a summary that holds all groups. */
  add({ coordinates: point, attribute }: DecodedReading, timeMs: number, device: string, place = 0): void {
    const { dims, coordinates, timesMs, devices, attributes, groups } = this.columns;
    if (this.count === timesMs.length) this.flush();
    const row = this.count++;
    for (let axis = 0; axis < dims; axis++) coordinates[row * dims + axis] = point[axis];
    timesMs[row] = timeMs;
    if (devices) devices[row] = device;
    if (attributes) attributes[row] = attribute;
    if (groups) groups[row] = place;
  }

  /** `write` puts the coordinates of at most `room` readings, all of one time, into its target, and returns how many. */
  addMany(timeMs: number, write: (target: Float64Array, room: number) => number): number {
    const { coordinates, timesMs } = this.columns;
    this.flush();
    const count = (this.count = write(coordinates, timesMs.length));
    timesMs.fill(timeMs, 0, count);
    return count;
  }

  flush(): void {
    const { count } = this;
    this.count = 0;
    if (count > 0) this.deliver(this.target!, this.columns, count);
  }
}
