// Features become coordinates in which plain Euclidean distance is the pipeline's distance. An angle lies
// on a circle and a lat/lon pair on the globe, so both are measured along the chord: the same as the arc
// for nearby values, and 2/pi of it for opposite ones.

export const EARTH_RADIUS_KM = 6371.0088;
const RADIANS = Math.PI / 180;

/** How one value of a reading is measured. A `lat` is always followed by its `lon`. */
export interface Measure {
  readonly type: 'linear' | 'angle' | 'lat' | 'lon';
  /** Scales the feature to unit width. For an angle it is also one full turn, which is otherwise 0 to 360. */
  readonly range: readonly [number, number] | null;
}

/** The values that a feature may take. It is measured as linear, with a slice of width 1 for each. */
export interface Categories {
  readonly categories: readonly string[];
  /** The category of a value that is missing or not listed. */
  readonly other?: string;
}

/** What users call a feature, and its values if they are names. */
export interface Label extends Partial<Categories> {
  readonly name: string;
}

/** The coordinate of a category: the middle of its slice of the unit range. */
export const coordinateOfSlice = (slice: number, slices: number): number => (slice + 0.5) / slices;

/** The category, or the bin, in which a coordinate of the unit range lies. */
export const sliceOf = (coordinate: number, slices: number): number =>
  Math.min(slices - 1, Math.floor(coordinate * slices));

interface Part {
  readonly type: 'linear' | 'angle' | 'lat';
  /** Where the part starts among the values, and among the coordinates. */
  readonly value: number;
  readonly axis: number;
  readonly low: number;
  readonly width: number;
  /** Of the circle or globe. */
  readonly radius: number;
}

const AXES = { linear: 1, angle: 2, lat: 3 };

export class Space {
  readonly dims: number = 0;
  /** No angle and no lat/lon: every mean is a valid position. */
  readonly isFlat: boolean;
  private readonly parts: Part[] = [];

  constructor(
    readonly measures: readonly Measure[],
    /** One for each measure. */
    readonly labels: readonly Label[] = measures.map((_, at) => ({ name: String(at + 1) })),
  ) {
    for (const [value, { type, range }] of measures.entries()) {
      if (type === 'lon') continue;
      const [low, high] = range ?? [0, type === 'angle' ? 360 : 1];
      const radius = type === 'lat' ? EARTH_RADIUS_KM : (range ? 1 : 360) / (2 * Math.PI);
      this.parts.push({ type, value, axis: this.dims, low, width: high - low, radius });
      this.dims += AXES[type];
    }
    this.isFlat = this.parts.every((part) => part.type === 'linear');
  }

  /** For each angle, the first of its two coordinates and the radius of its circle. */
  get circles(): readonly { readonly axis: number; readonly radius: number }[] {
    return this.parts.filter((part) => part.type === 'angle');
  }

  /** Raw values, as they are. */
  static plain(dims: number): Space {
    return new Space(Array.from({ length: dims }, () => ({ type: 'linear', range: null })));
  }

  /** Writes the coordinates of a reading's `values` to row `row` of `target`. */
  embed(values: ArrayLike<number>, target: Float64Array, row: number): void {
    const { parts, dims } = this;
    // Kept apart so that it is small enough to inline in the loop over readings.
    if (!this.isFlat) return this.embedCurved(values, target, row);
    for (let at = 0; at < dims; at++)
      target[row * dims + at] = (values[at] - parts[at].low) / parts[at].width;
  }

  /** As `embed` for each of the first `count` rows, in place. Only for a flat space. */
  embedRows(rows: Float64Array, count: number): void {
    const { dims } = this;
    for (const { axis, low, width } of this.parts) {
      if (low === 0 && width === 1) continue;
      for (let at = axis; at < count * dims; at += dims) rows[at] = (rows[at] - low) / width;
    }
  }

  private embedCurved(values: ArrayLike<number>, target: Float64Array, row: number): void {
    for (const { type, value, axis, low, width, radius } of this.parts) {
      const at = row * this.dims + axis;
      if (type === 'linear') {
        target[at] = (values[value] - low) / width;
      } else if (type === 'angle') {
        const turns = (values[value] - low) / width;
        const angle = 2 * Math.PI * (turns - Math.floor(turns));
        target[at] = radius * Math.cos(angle);
        target[at + 1] = radius * Math.sin(angle);
      } else {
        const lat = values[value] * RADIANS;
        const lon = values[value + 1] * RADIANS;
        const ring = radius * Math.cos(lat);
        target[at] = ring * Math.cos(lon);
        target[at + 1] = ring * Math.sin(lon);
        target[at + 2] = radius * Math.sin(lat);
      }
    }
  }

  /** Which of a reading's values a coordinate comes from. */
  valueOfAxis(axis: number): number {
    return this.parts.findLast((part) => part.axis <= axis)!.value;
  }

  /** Row `row` of `points` in the sensor's units. */
  position(points: Float64Array, row: number): number[] {
    return this.parts.flatMap(({ type, axis, low, width }) => {
      const [x, y, z] = points.subarray(row * this.dims + axis, row * this.dims + axis + AXES[type]);
      if (type === 'linear') return [low + x * width];
      if (type === 'lat') return [Math.atan2(z, Math.hypot(x, y)) / RADIANS, Math.atan2(y, x) / RADIANS];
      return [low + ((Math.atan2(y, x) / (2 * Math.PI) + 1) % 1) * width];
    });
  }

  /** Moves each row to the nearest point that a reading could be: a mean lies inside the circle or globe. */
  project(points: Float64Array): void {
    for (const { type, axis, radius } of this.parts) {
      if (type === 'linear') continue;
      for (let at = axis; at < points.length; at += this.dims) {
        const part = points.subarray(at, at + AXES[type]);
        const length = Math.hypot(...part);
        if (length === 0) part[0] = radius;
        else for (let index = 0; index < part.length; index++) part[index] *= radius / length;
      }
    }
  }
}
